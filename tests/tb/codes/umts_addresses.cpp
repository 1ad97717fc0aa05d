// Drives the UMTS address generator alone. The argument is its latency. For each line of input,
// "k rows padding", it writes the word of targets for every row, forwards and then for the inverse.

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "Vtop.h"
#include "verilated.h"

int main(int, char** argv) {
    const int latency = std::atoi(argv[1]);
    VerilatedContext context;
    context.randReset(2);
    Vtop top(&context);
    auto tick = [&](int clocks = 1) {
        while (clocks--) {
            top.clk = 0;
            top.eval();
            top.clk = 1;
            top.eval();
        }
    };
    top.start = 0;
    top.rst = 1;
    tick(4);
    top.rst = 0;
    for (int k, rows, padding, block = 0; std::scanf("%d %d %d", &k, &rows, &padding) == 3; block++) {
        top.k = k, top.rows = rows, top.padding = padding, top.buffer = block % 3;
        tick();
        top.start = 1;
        tick();
        top.start = 0;
        while (top.busy) tick();
        for (int clock = 0; clock < 2 * rows + latency - 1; clock++) {
            top.row = clock % rows, top.inverse = clock / rows & 1;
            tick();
            const uint64_t targets = top.targets;
            if (clock >= latency - 1) std::fwrite(&targets, sizeof targets, 1, stdout);
        }
    }
}
