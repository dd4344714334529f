// C++ exceptions through frames whose code has been evicted, and landing pads in paged code.
#include "hazard.h"

#include <cstdlib>
#include <stdexcept>
#include <vector>

namespace
{

long destroyed;

struct Guard {
    ~Guard()
    {
        churn();
        destroyed++;
    }
};

struct Shape {
    virtual ~Shape() = default;
    virtual long corners() const = 0;
};

struct Circle : Shape {
    long corners() const override
    {
        throw std::domain_error("round");
    }
};

NOINLINE long descend_and_throw(long depth)
{
    Guard guard;
    churn();
    if (depth == 0)
        throw 77L;
    return depth < 0 ? 0 : opaque(descend_and_throw(depth - 1));
}

NOINLINE void catch_and_rethrow()
{
    try {
        descend_and_throw(opaque(2));
    } catch (const std::exception &) {
        EXPECT(true, false);
    } catch (...) {
        churn();
        throw;
    }
}

NOINLINE long count_corners(const Shape *volatile shape)
{
    Guard guard;
    return shape->corners();
}

int refuse_to_compare(const void *, const void *)
{
    return static_cast<int>(descend_and_throw(opaque(0)));
}

template <typename Thrown, typename Action> bool throws(Action action)
{
    try {
        action();
    } catch (const Thrown &) {
        return true;
    }
    return false;
}

} // namespace

HAZARD(throw_through_frames)
{
    for (long depth = 0; depth < 6; depth++) {
        long kept = opaque(depth * 3);
        destroyed = 0;
        try {
            EXPECT(descend_and_throw(depth), -1);
        } catch (long value) {
            EXPECT(value + kept, 77 + depth * 3);
        }
        EXPECT(destroyed, depth + 1);
    }
}

HAZARD(rethrow)
{
    Circle circle;
    destroyed = 0;
    EXPECT(throws<long>(catch_and_rethrow), true);
    EXPECT(throws<std::logic_error>([&] { count_corners(&circle); }), true);
    EXPECT(destroyed, 4);
}

HAZARD(throw_across_libraries)
{
    std::vector<int> numbers{3, 1, 2};
    EXPECT(throws<std::out_of_range>([&] { opaque(numbers.at(static_cast<size_t>(opaque(9)))); }),
           true);
    EXPECT(throws<long>([&] { std::qsort(numbers.data(), 3, sizeof(int), refuse_to_compare); }),
           true);
}
