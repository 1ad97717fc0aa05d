// Clocks the SoC and prints what its UART sends, until the firmware lights the LED for "done".

#include <cstdio>

#include "Vtop.h"
#include "verilated.h"

constexpr long RESET_CLOCKS = 8, MOST_CLOCKS = 50'000'000;

int main() {
    VerilatedContext context;
    Vtop soc{&context};
    soc.serial_rx = 1;
    int phase = 0, frame = 0;  // clocks since the start bit began, and the bits since
    for (long clock = 0; clock < MOST_CLOCKS; ++clock) {
        soc.rst = clock < RESET_CLOCKS;
        for (int level : {0, 1}) {
            soc.clk = level;
            soc.eval();
        }
        if (soc.rst) continue;
        if (phase || !soc.serial_tx) {
            if (++phase % CLOCKS_PER_BIT == CLOCKS_PER_BIT / 2) frame = frame >> 1 | soc.serial_tx << 8;
            if (phase == 9 * CLOCKS_PER_BIT + CLOCKS_PER_BIT / 2) {
                if ((frame & 0xFF) != '\r') std::putchar(frame & 0xFF);
                std::fflush(stdout);
                phase = 0;
            }
        } else if (soc.user_led0) {
            return !soc.user_led1;
        }
    }
    std::fprintf(stderr, "error: the firmware has not finished after %ld clocks\n", MOST_CLOCKS);
    return 1;
}
