// Two functions of which a 512-byte buffer holds one, called in turn as often as the argument says.
#include <cstdio>
#include <cstdlib>

#define BALLAST __asm__ volatile(".rept 100; add $1, %0; .endr" : "+d"(x))

namespace game
{

template <typename T> __attribute__((noipa)) T ping(T x)
{
    BALLAST;
    return x;
}

__attribute__((noipa)) int pong(int x)
{
    BALLAST;
    return x;
}

} // namespace game

// In C, this name is not the mangled form of "float".
extern "C" __attribute__((noipa)) int f(int x)
{
    return x + 1;
}

int main(int argc, char **argv)
{
    int x = f(argc);
    for (long rounds = std::strtol(argv[1], nullptr, 10); rounds > 0; rounds--)
        x = game::pong(game::ping(x));
    std::printf("%d\n", x);
    return 0;
}
