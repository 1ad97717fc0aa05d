/* Decodes the transport blocks of traffic.h, each in a HARQ process of its own, and prints the
 * verdicts. In each round, all that have not yet met their CRC are queued together.
 */
#include <stdarg.h>

#include "csr.h"
#include "rx_driver.h"

#define TURBOGEN_DMA_SYNC() ((void)0) /* this VexRiscv has no data cache */
#include "turbogen_dma.h"

typedef struct {
    uint32_t tbs;
    const uint8_t *payload; /* what was sent */
    void *data, *soft;
    uint32_t turns;
    rx_transmission transmissions[4];
} transport_block;

#include "traffic.h"

#define BLOCKS (sizeof blocks / sizeof *blocks)
#define SLOTS 8
#define PATIENCE 100000 /* polls */
#define REGISTER(address) (*(volatile uint32_t *)(address))

enum { LED_DONE = 1, LED_SUCCESS = 2 };

static void put(char c)
{
    while (REGISTER(CSR_UART_TXFULL_ADDR)) {}
    REGISTER(CSR_UART_RXTX_ADDR) = (uint8_t)c;
}

static void put_number(uint32_t n)
{
    if (n > 9)
        put_number(n / 10);
    put((char)('0' + n % 10));
}

/* A line, with %s for a string and %u for a number. */
static void say(const char *format, ...)
{
    va_list values;

    va_start(values, format);
    for (; *format; format++) {
        if (*format != '%')
            put(*format);
        else if (*++format == 'u')
            put_number(va_arg(values, uint32_t));
        else
            for (const char *text = va_arg(values, const char *); *text; text++)
                put(*text);
    }
    va_end(values);
    put('\r');
    put('\n');
}

static uint32_t clocks(void)
{
    REGISTER(CSR_TIMER0_UPTIME_LATCH_ADDR) = 1;
    return REGISTER(CSR_TIMER0_UPTIME_CYCLES_ADDR + 4); /* the low word */
}

__attribute__((noreturn)) static void finish(uint32_t leds)
{
    while (!REGISTER(CSR_UART_TXEMPTY_ADDR)) {}
    REGISTER(CSR_LEDS_OUT_ADDR) = leds;
    for (;;) {}
}

static void require(rx_result result)
{
    if (result < 0) {
        say("error: %s", rx_result_text(result));
        finish(LED_DONE);
    }
}

static void report(uint32_t number, const rx_process *process, uint32_t rv)
{
    say("transport block %u, TBS %u, rv %u: %u of %u code blocks sent, %u good; CRC24A %s", number,
        process->segmentation.tbs, rv, process->sent, process->segmentation.blocks, process->good,
        process->result == RX_OK ? "met" : "NOT met");
}

static int is_intact(const rx_process *process, const transport_block *block)
{
    for (uint32_t at = 0; at < block->tbs / 8; at++)
        if (process->data[at] != block->payload[at])
            return 0;
    return process->result == RX_OK;
}

int main(void)
{
    static rx_slot slots[SLOTS] __attribute__((aligned(4)));
    static rx_process processes[BLOCKS];
    static turbogen_dma dma;
    static const rx_io io = TURBOGEN_DMA_IO(&dma);
    rx_driver driver;
    uint32_t n, intact = 0;

    turbogen_dma_init(&dma, CSR_DECODER_BASE, PATIENCE);
    require(rx_init(&driver, &io, slots, SLOTS));
    for (n = 0; n < BLOCKS; n++) {
        const transport_block *block = &blocks[n];

        require(rx_process_init(&processes[n], block->data, RX_DATA_ROOM(block->tbs), block->soft,
                                RX_SOFT_ROOM(block->tbs)));
        require(rx_begin(&processes[n], block->tbs, 0));
    }

    for (uint32_t turn = 0;; turn++) {
        uint32_t queued = 0, start = clocks();

        for (n = 0; n < BLOCKS; n++) {
            if (processes[n].result != RX_OK && turn < blocks[n].turns) {
                require(rx_submit(&driver, &processes[n], &blocks[n].transmissions[turn]));
                queued |= 1u << n;
            }
        }
        if (!queued)
            break;
        while (rx_poll(&driver) == RX_PENDING) {}

        say("round %u took %u clocks", turn + 1, clocks() - start);
        for (n = 0; n < BLOCKS; n++) {
            if (queued >> n & 1) {
                require(processes[n].result);
                report(n, &processes[n], blocks[n].transmissions[turn].rv);
            }
        }
    }

    for (n = 0; n < BLOCKS; n++)
        intact += (uint32_t)is_intact(&processes[n], &blocks[n]);
    say("%u of %u transport blocks arrived intact", intact, (uint32_t)BLOCKS);
    finish(intact == BLOCKS ? LED_DONE | LED_SUCCESS : LED_DONE);
}
