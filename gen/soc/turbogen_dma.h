/* The callbacks of a turbogen core's driver, for the LiteX module DecoderDMA.
 * SPDX-License-Identifier: MIT
 *
 *     #define TURBOGEN_DMA_SYNC() flush_cpu_dcache()
 *     #include "turbogen_dma.h"
 *
 *     turbogen_dma dma;
 *     rx_io io = TURBOGEN_DMA_IO(&dma);
 *     turbogen_dma_init(&dma, CSR_DECODER_BASE, 1000000);
 */
#ifndef TURBOGEN_DMA_H
#define TURBOGEN_DMA_H

#include <stdint.h>

/* It runs before a transfer is queued, and after one has ended. No default is safe: a processor
 * with a data cache would read stale results. */
#ifndef TURBOGEN_DMA_SYNC
#error "define TURBOGEN_DMA_SYNC() to flush the data cache, or as ((void)0) if there is none"
#endif

static inline void turbogen_dma_sync(void)
{
    TURBOGEN_DMA_SYNC();
    __asm__ volatile("" ::: "memory");
}

typedef struct {
    uint32_t reset;   /* a write resets the core, and empties all queues */
    uint32_t address; /* of the next transfer */
    uint32_t bytes;
    uint32_t start;    /* write a stream's number to queue it there; add 8 if it ends a packet */
    uint32_t forget;   /* write a stream's number to drop its `ended` */
    uint32_t room;     /* bit n: stream n can queue a transfer */
    uint32_t ended[6]; /* for each stream, the length of its oldest transfer that has ended, or 0 */
} turbogen_dma_registers;

typedef struct {
    volatile turbogen_dma_registers *registers;
    uint32_t patience, waited;
} turbogen_dma;

/* Reset the module at `base`. A transfer fails if it has not ended after `patience` polls. */
static inline void turbogen_dma_init(turbogen_dma *dma, uintptr_t base, uint32_t patience)
{
    dma->registers = (volatile turbogen_dma_registers *)base;
    dma->patience = patience;
    dma->waited = 0;
    dma->registers->reset = 1;
}

static inline int turbogen_dma_send(
    void *context, int stream, const void *data, uint32_t bytes, int last)
{
    volatile turbogen_dma_registers *registers = ((turbogen_dma *)context)->registers;

    if (!bytes || bytes >> 24 || !(registers->room >> stream & 1))
        return -1;
    turbogen_dma_sync();
    registers->address = (uint32_t)(uintptr_t)data;
    registers->bytes = bytes;
    registers->start = (uint32_t)stream + (last ? 8 : 0);
    return 0;
}

/* The module writes whole words, so it refuses a buffer that does not begin one. */
static inline int turbogen_dma_receive(void *context, int stream, void *data, uint32_t bytes)
{
    return (uintptr_t)data % 4 ? -1 : turbogen_dma_send(context, stream, data, bytes, 1);
}

static inline int32_t turbogen_dma_finished(void *context, int stream)
{
    turbogen_dma *dma = (turbogen_dma *)context;
    uint32_t bytes = dma->registers->ended[stream];

    if (!bytes)
        return ++dma->waited > dma->patience ? -1 : 0;
    dma->registers->forget = (uint32_t)stream;
    dma->waited = 0;
    turbogen_dma_sync();
    return (int32_t)bytes;
}

#define TURBOGEN_DMA_IO(dma) {turbogen_dma_send, turbogen_dma_receive, turbogen_dma_finished, dma}

#endif
