/* C++ as an application has it: nearly every function has something to destroy if a call throws. */
#include <exception>
#include <typeinfo>
#include <utility>

#include "tests/programs/budget/projects/project.h"

namespace
{

uint32_t trail;

struct Guard {
    uint32_t mark;
    NOINLINE ~Guard()
    {
        trail = trail * 31 + mark;
    }
};

struct Failure : std::exception {
    uint32_t code;
    explicit Failure(uint32_t number) : code(number)
    {
    }
};

NOINLINE uint32_t risk(uint32_t x, uint32_t fuse)
{
    if (fuse == 1)
        throw Failure(x);
    if (fuse == 2)
        throw x;
    return x + 1;
}

constexpr uint32_t mix(uint32_t x, uint32_t n)
{
    for (uint32_t i = 0; i < 3; i++)
        x = ((x ^ x >> 7) * (0x9e3779b1U + 2 * n) + n + i) ^ x << 3;
    return x;
}

struct Task {
    virtual uint32_t run(uint32_t x, uint32_t fuse) const = 0;
};

/* The fuse says which call throws what. */
template <uint32_t N> struct Step : Task {
    uint32_t run(uint32_t x, uint32_t fuse) const override
    {
        const Guard outer{N};
        x = risk(mix(mix(x, N), 3 * N), fuse);
        try {
            const Guard inner{N + 1};
            x = risk(mix(mix(x, 5 * N), 7 * N), fuse - 2);
        } catch (const Failure &failure) {
            x = mix(failure.code, 9 * N);
            if (N % 2)
                throw;
        }
        return mix(mix(x, 11 * N), 13 * N);
    }
};

template <uint32_t N> const Step<N> step{};

template <uint32_t N> NOINLINE void try_step()
{
    const uint32_t first = mix(mix(N, N), 3 * N);
    const uint32_t second = mix(mix(first + 1, 5 * N), 7 * N);
    const auto *task = reinterpret_cast<const Task *>(opaque(&step<N>));
    CHECK(typeid(*task) == typeid(Step<N>) && !dynamic_cast<const Step<N + 1> *>(task));
    const uint32_t expected[] = {mix(mix(second + 1, 11 * N), 13 * N), first + 1, first + 2,
                                 N % 2 ? second + 1 : mix(mix(mix(second, 9 * N), 11 * N), 13 * N),
                                 second + 2};
    for (uint32_t fuse = 0; fuse < 5; fuse++) {
        uint32_t result = 0;
        trail = 0;
        try {
            result = task->run(N, fuse);
        } catch (const Failure &failure) {
            result = failure.code + 1;
        } catch (uint32_t code) {
            result = code + 2;
        }
        CHECK(result == expected[fuse]);
        CHECK(trail == (fuse == 1 || fuse == 2 ? N : (N + 1) * 31 + N));
    }
}

template <uint32_t... N> void try_steps(std::integer_sequence<uint32_t, N...> /*numbers*/)
{
    (try_step<N + 1>(), ...);
}

} // namespace

int main()
{
    try_steps(std::make_integer_sequence<uint32_t, 12>());
    return PASSED;
}
