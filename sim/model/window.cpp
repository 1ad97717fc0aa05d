// What sim/model/recursion.py computes, with a step's metrics held in vector registers.
// sim/model/compiled.py writes the header, so that every loop over states or branches is unrolled.

#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct Branch {
    int source, target, label;
};

#include "trellis.h"

#define UNROLLED _Pragma("GCC unroll 128") for
#define INLINED static inline __attribute__((always_inline))

#if defined(__AVX512BW__)
#define VECTOR_BYTES 64
#elif defined(__AVX2__)
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif

typedef Value Vector __attribute__((vector_size(VECTOR_BYTES)));
constexpr ptrdiff_t WIDTH = sizeof(Vector) / sizeof(Value);

// Adjacent lanes, which are taken through a window together. The last group may be short.
struct Group {
    ptrdiff_t first, lanes;

    Vector load(const Value *rows, ptrdiff_t row) const {
        const Value *from = rows + row * lanes + first;
        if (lanes - first < WIDTH) {
            Vector part = {};
            memcpy(&part, from, (lanes - first) * sizeof(Value));
            return part;
        }
        __builtin_prefetch(from + WIDTH, 0, 2);  // rows lie too far apart to be foreseen
        Vector whole;
        memcpy(&whole, from, sizeof whole);
        return whole;
    }

    void store(Value *rows, ptrdiff_t row, Vector whole) const {
        Value *to = rows + row * lanes + first;
        if (lanes - first < WIDTH) {
            Vector part = whole;
            memcpy(to, &part, (lanes - first) * sizeof(Value));
            return;
        }
        __builtin_prefetch(to + WIDTH, 1, 2);
        memcpy(to, &whole, sizeof whole);
    }
};

// Max, or max*. A comparison that holds is -1.
INLINED Vector merge(Vector a, Vector b) {
    Vector larger = a > b ? a : b, gap = larger - (a < b ? a : b);
    UNROLLED (int level = 0; LIMITS[level]; level++) larger -= gap < LIMITS[level];
    return larger;
}

INLINED void normalise(Vector *metrics) {
    UNROLLED (int state = STATES - 1; state >= 0; state--) metrics[state] -= metrics[0];
}

// For each label, the sum of the values whose bit it sends as 1.
INLINED void branch_metrics(Vector *gammas, Group group, const Value *const *values,
                            ptrdiff_t step) {
    gammas[0] = Vector{};
    UNROLLED (int bit = 0; bit < OUTPUTS; bit++) {
        Vector value = group.load(values[bit], step);
        UNROLLED (int label = 0; label < 1 << bit; label++)
            gammas[label | 1 << bit] = gammas[label] + value;
    }
}

// One step. `pairs` has two branches for each state, which begin at their `start`.
INLINED void advance(Vector *metrics, const Vector *gammas, const Branch *pairs,
                     int Branch::*start) {
    Vector sums[2 * STATES];
    UNROLLED (int n = 0; n < 2 * STATES; n++)
        sums[n] = metrics[pairs[n].*start] + gammas[pairs[n].label];
    UNROLLED (int n = 0; n < STATES; n++) metrics[n] = merge(sums[2 * n], sums[2 * n + 1]);
}

INLINED Vector marginal(const Vector *alpha, const Vector *gammas, const Vector *beta, int bit) {
    Vector nodes[4 * STATES - 2];
    UNROLLED (int n = 0; n < 2 * STATES; n++) {
        Branch leaf = LEAVES[bit][n];
        nodes[n] = alpha[leaf.source] + (beta[leaf.target] + gammas[leaf.label]);
    }
    UNROLLED (int n = 0; n < 2 * STATES - 2; n++)
        nodes[2 * STATES + n] = merge(nodes[2 * n], nodes[2 * n + 1]);
    return nodes[4 * STATES - 3] - nodes[4 * STATES - 4];
}

// Takes `alpha` and `beta` across the steps from `start` to `stop`, in place; either may be null.
// `values` and `out` have an array for each bit of a step, or in `out` null if it is not wanted.
extern "C" void run_window(Value *alpha, Value *beta, const Value *const *values, Value *const *out,
                           ptrdiff_t start, ptrdiff_t stop, ptrdiff_t lanes, Vector *alphas) {
    for (Group group = {0, lanes}; group.first < lanes; group.first += WIDTH) {
        Vector metrics[STATES], gammas[1 << OUTPUTS];
        if (alpha) {
            UNROLLED (int n = 0; n < STATES; n++) metrics[n] = group.load(alpha, n);
            for (ptrdiff_t step = start; step < stop; step++) {
                Vector *kept = alphas + (step - start) * STATES;
                UNROLLED (int n = 0; n < STATES; n++) kept[n] = metrics[n];
                branch_metrics(gammas, group, values, step);
                advance(metrics, gammas, BY_TARGET, &Branch::source);
                if (step % STRETCH == 0) normalise(metrics);
            }
            normalise(metrics);
            UNROLLED (int n = 0; n < STATES; n++) group.store(alpha, n, metrics[n]);
        }
        if (beta) {
            UNROLLED (int n = 0; n < STATES; n++) metrics[n] = group.load(beta, n);
            for (ptrdiff_t step = stop - 1; step >= start; step--) {
                branch_metrics(gammas, group, values, step);
                const Vector *kept = alphas + (step - start) * STATES;
                UNROLLED (int bit = 0; bit < OUTPUTS; bit++)
                    if (out[bit]) group.store(out[bit], step, marginal(kept, gammas, metrics, bit));
                advance(metrics, gammas, BY_SOURCE, &Branch::target);
                if (step % STRETCH == 0) normalise(metrics);
            }
            normalise(metrics);
            UNROLLED (int n = 0; n < STATES; n++) group.store(beta, n, metrics[n]);
        }
    }
}

extern "C" void extrinsic(Value *__restrict out, const Value *posterior, const Value *systematic,
                          ptrdiff_t count, int eighths, Value most) {
    const Value least = -most, far = 2 * most;
    for (ptrdiff_t n = 0; n < count; n++) {
        Value added = posterior[n] - systematic[n];
        // Whatever lies beyond twice the limit saturates anyway, and must not overflow.
        added = added > far ? far : added < -far ? Value(-far) : added;
        added = Value(eighths * added + 3 + (added < 0)) >> 3;
        added = added > most ? most : added;
        out[n] = added < least ? least : added;
    }
}
