
/* Write the header of a packet. Gives the place of its first soft value. */
static inline int8_t *@name@_put_header(uint8_t *packet, uint64_t control)
{
    int n;
    for (n = 0; n < @NAME@_HEADER_BYTES; ++n, control >>= 8)
        packet[n] = (uint8_t)control;
    return (int8_t *)(packet + @NAME@_HEADER_BYTES);
}

/* The bytes that come back for a block of k bits. A block in error gives those of k = 1. */
static inline uint32_t @name@_result_bytes(uint32_t k)
{
    uint32_t beats = (k + 8 * @NAME@_BITS_BYTES - 1) / (8 * @NAME@_BITS_BYTES);
    return beats * @NAME@_BITS_BYTES + @NAME@_TRAILER_BYTES;
}

/* The status word of a packet that came back with this length. */
static inline uint32_t @name@_get_trailer(const uint8_t *packet, uint32_t length)
{
    uint32_t status = 0, n;
    for (n = 1; n <= @NAME@_TRAILER_BYTES; ++n)
        status = status << 8 | packet[length - n];
    return status;
}
