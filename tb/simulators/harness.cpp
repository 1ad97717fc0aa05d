// Streams blocks through a Verilated core, and watches the rules of its ports. See harness.py.
//
// Arguments: llr_bytes bits_bytes longest_message patience gaps back_pressure seed reset_after
//            interrupted_blocks
// Input:  for each block its control word and its packet's length, 8 bytes each, then the packet.
// Output: for each block a line: status, four clock stamps, then in hex the message and any
//         a-posteriori values. SOFT_BYTES is defined for a core that has those.
// With INLINE defined, the words are part of the packets, and the status printed is 0.
// A broken rule is named on standard error, with exit status 1.

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

double sc_time_stamp() { return 0; }

namespace {

// Stream widths are powers of two, so a port's C++ type has just as many bytes, lane 0 first.
constexpr size_t LLR_BYTES = sizeof(Vtop::s_axis_llr_tdata);
constexpr size_t BITS_BYTES = sizeof(Vtop::m_axis_bits_tdata);

// A port that the core lacks has a stand-in, which never moves a beat.
struct Core : Vtop {
    using Vtop::Vtop;
#ifndef SOFT_BYTES
#define SOFT_BYTES 0
    uint8_t m_axis_soft_tdata = 0, m_axis_soft_tkeep = 0, m_axis_soft_tlast = 0;
    uint8_t m_axis_soft_tvalid = 0, m_axis_soft_tready = 0;
#endif
#ifdef INLINE
    static constexpr bool has_words = false;
    uint64_t s_axis_ctrl_tdata = 0;
    uint32_t m_axis_status_tdata = 0;
    uint8_t s_axis_ctrl_tvalid = 0, s_axis_ctrl_tready = 0;
    uint8_t m_axis_status_tlast = 0, m_axis_status_tvalid = 0, m_axis_status_tready = 0;
#else
    static constexpr bool has_words = true;
#endif
};

constexpr size_t SOFT_PORT_BYTES = sizeof(Core::m_axis_soft_tdata);
constexpr int RESET_CLOCKS = 4;
constexpr int CLOCKS_AFTER_LAST_BLOCK = 100;

struct Settings {
    uint64_t longest_message, patience;
    double gaps, back_pressure;
    uint64_t seed, reset_after;
};

struct Block {
    uint64_t control;
    std::vector<uint8_t> packet;
};

struct Result {
    uint32_t status;
    uint64_t first_in, last_in, first_out, last_out;
    std::vector<uint8_t> message, soft;
};

// SplitMix64: the same numbers with every compiler.
struct Random {
    uint64_t state;

    uint64_t next() {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }
    bool chance(double p) { return (next() >> 11) * 0x1p-53 < p; }
    void fill(void* bytes, size_t count) {
        for (size_t at = 0; at < count; at += 8) {
            const uint64_t word = next();
            std::memcpy(static_cast<uint8_t*>(bytes) + at, &word, std::min<size_t>(8, count - at));
        }
    }
};

// Pauses for a share of the clocks, in runs that are mostly short and now and then fill a buffer.
struct Pauses {
    double share;
    uint64_t left = 0;
    bool paused = false;

    bool next(Random& random) {
        if (!left) {
            left = 1 + random.next() % (random.chance(0.01) ? 512 : 3);
            paused = random.chance(share);
        }
        --left;
        return paused;
    }
};

template <size_t BYTES> struct Beat {
    uint8_t valid, last, keep[(BYTES + 7) / 8], data[BYTES];

    bool keeps(size_t lane) const { return keep[lane / 8] >> lane % 8 & 1; }
};

struct StatusBeat {
    uint32_t valid, last, data;
};

struct Outputs {
    uint8_t control_ready, llr_ready;
    Beat<BITS_BYTES> bits;
    Beat<SOFT_PORT_BYTES> soft;
    StatusBeat status;
};

template <typename Any> bool same(const Any& one, const Any& other) {
    return !std::memcmp(&one, &other, sizeof one);
}

class Bench {
  public:
    Bench(Core& core, const std::vector<Block>& blocks, const Settings& settings, Random& random)
        : results(blocks.size()), core(core), blocks(blocks), settings(settings), random(random) {}

    std::vector<Result> results;

    void reset() {
        core.s_axis_ctrl_tvalid = core.s_axis_llr_tvalid = 0;
        core.m_axis_bits_tready = core.m_axis_status_tready = core.m_axis_soft_tready = 0;
        core.rst = 1;
        for (int held = 0; held < RESET_CLOCKS; ++held) {
            set_clock(0);
            set_clock(1);
            if (core.m_axis_bits_tvalid || core.m_axis_status_tvalid || core.m_axis_soft_tvalid) {
                fail("tvalid is high in reset");
            }
        }
        core.rst = 0;
    }

    bool finished() const {
        if (SOFT_BYTES && soft_packets < blocks.size()) return false;
        if (Core::has_words && statuses < blocks.size()) return false;
        return std::min(packets_in, packets_out) == blocks.size();
    }

    void step() {
        const Outputs before = outputs();
        const bool holding_back = drive();
        set_clock(0);
        const Outputs now = outputs();
        if (now.control_ready != before.control_ready || now.llr_ready != before.llr_ready
            || !same(now.bits, before.bits) || !same(now.status, before.status)
            || !same(now.soft, before.soft)) {
            fail("an output follows an input without a clock");
        }
        const bool moved = transfer(now);
        set_clock(1);

        const Outputs after = outputs();
        if (now.bits.valid && !core.m_axis_bits_tready && !same(after.bits, now.bits)) {
            fail("m_axis_bits changed while it was stalled");
        }
        if (now.status.valid && !core.m_axis_status_tready && !same(after.status, now.status)) {
            fail("m_axis_status changed while it was stalled");
        }
        if (now.soft.valid && !core.m_axis_soft_tready && !same(after.soft, now.soft)) {
            fail("m_axis_soft changed while it was stalled");
        }
        if (moved) idle = 0;
        const bool offering = now.bits.valid || now.status.valid || now.soft.valid;
        if (!holding_back && !offering && !finished()) ++idle;
        if (idle > settings.patience) fail("the core hangs");
        ++clock;
    }

  private:
    Core& core;
    const std::vector<Block>& blocks;
    const Settings& settings;
    Random& random;
    Pauses control_gaps{settings.gaps}, llr_gaps{settings.gaps};
    Pauses bits_stalls{settings.back_pressure}, status_stalls{settings.back_pressure};
    Pauses soft_stalls{settings.back_pressure};
    uint64_t clock = 0, idle = 0;
    size_t controls = 0, packets_in = 0, packets_out = 0, statuses = 0, soft_packets = 0;
    size_t bytes_in = 0;  // of the packet under way
    bool control_waits = false, llr_waits = false;

    [[noreturn]] void fail(const std::string& fault) const {
        std::fprintf(stderr,
                     "%s (clock %" PRIu64 "; in: %zu control words, %zu packets and %zu bytes; "
                     "out: %zu packets, %zu statuses)\n",
                     fault.c_str(), clock, controls, packets_in, bytes_in, packets_out, statuses);
        std::exit(1);
    }

    void set_clock(int level) {
        core.clk = level;
        core.eval();
    }

    Outputs outputs() const {
        Outputs seen{
            core.s_axis_ctrl_tready,
            core.s_axis_llr_tready,
            {core.m_axis_bits_tvalid, core.m_axis_bits_tlast, {}, {}},
            {core.m_axis_soft_tvalid, core.m_axis_soft_tlast, {}, {}},
            {core.m_axis_status_tvalid, core.m_axis_status_tlast, core.m_axis_status_tdata},
        };
        std::memcpy(seen.bits.keep, &core.m_axis_bits_tkeep, sizeof seen.bits.keep);
        std::memcpy(seen.bits.data, &core.m_axis_bits_tdata, BITS_BYTES);
        std::memcpy(seen.soft.keep, &core.m_axis_soft_tkeep, sizeof seen.soft.keep);
        std::memcpy(seen.soft.data, &core.m_axis_soft_tdata, SOFT_PORT_BYTES);
        return seen;
    }

    // Sets the inputs, with garbage wherever they mean nothing. True if a source is pausing.
    bool drive() {
        bool holding_back = false;
        auto offers = [&](Pauses& gaps, size_t sent) {
            const bool pause = gaps.next(random), more = sent < blocks.size();
            holding_back |= pause && more;
            return more && !pause;
        };
        if (Core::has_words && !control_waits) {
            const bool valid = core.s_axis_ctrl_tvalid = offers(control_gaps, controls);
            core.s_axis_ctrl_tdata = valid ? blocks[controls].control : random.next();
        }
        if (!llr_waits) {
            random.fill(&core.s_axis_llr_tdata, LLR_BYTES);
            core.s_axis_llr_tlast = random.chance(0.5);
            if ((core.s_axis_llr_tvalid = offers(llr_gaps, packets_in))) {
                const std::vector<uint8_t>& packet = blocks[packets_in].packet;
                const size_t left = packet.size() - bytes_in;
                std::memcpy(&core.s_axis_llr_tdata, &packet[bytes_in], std::min(left, LLR_BYTES));
                core.s_axis_llr_tlast = left <= LLR_BYTES;
            }
        }
        core.m_axis_bits_tready = !bits_stalls.next(random);
        core.m_axis_status_tready = !status_stalls.next(random);
        core.m_axis_soft_tready = SOFT_BYTES && !soft_stalls.next(random);
        return holding_back;
    }

    // Records the beats that the coming edge takes. True if there are any.
    bool transfer(const Outputs& now) {
        const bool control = core.s_axis_ctrl_tvalid && now.control_ready;
        const bool llr = core.s_axis_llr_tvalid && now.llr_ready;
        const bool bits = now.bits.valid && core.m_axis_bits_tready;
        const bool status = now.status.valid && core.m_axis_status_tready;
        const bool soft = now.soft.valid && core.m_axis_soft_tready;
        control_waits = core.s_axis_ctrl_tvalid && !control;
        llr_waits = core.s_axis_llr_tvalid && !llr;
        if (control) ++controls;
        if (llr) count_llr_beat();
        if (bits) take_bits(now.bits);
        if (status) take_status(now.status);
        if (soft) take_soft(now.soft);
        return control || llr || bits || status || soft;
    }

    void count_llr_beat() {
        Result& result = results[packets_in];
        if (!bytes_in) result.first_in = clock;
        result.last_in = clock;
        bytes_in += LLR_BYTES;
        if (core.s_axis_llr_tlast) {
            bytes_in = 0;
            ++packets_in;
        }
    }

    template <size_t BYTES>
    void append(const char* port, const Beat<BYTES>& beat, std::vector<uint8_t>& packet,
                size_t longest) {
        size_t kept = 0;
        while (kept < BYTES && beat.keeps(kept)) ++kept;
        for (size_t lane = kept; lane < BYTES; ++lane) {
            const bool hole = !kept || !beat.last || beat.keeps(lane);
            if (hole) fail(std::string(port) + "_tkeep has a hole");
        }
        packet.insert(packet.end(), beat.data, beat.data + kept);
        if (packet.size() > longest) fail(std::string(port) + "_tlast never came");
    }

    void take_bits(const Beat<BITS_BYTES>& beat) {
        const size_t begun = Core::has_words ? controls : packets_in;
        if (packets_out >= begun) fail("m_axis_bits gave a beat that belongs to no block");
        Result& result = results[packets_out];
        if (result.message.empty()) result.first_out = clock;
        result.last_out = clock;
        append("m_axis_bits", beat, result.message, settings.longest_message);
        if (beat.last) ++packets_out;
    }

    void take_soft(const Beat<SOFT_PORT_BYTES>& beat) {
        if (soft_packets >= controls) fail("m_axis_soft gave a beat that belongs to no block");
        append("m_axis_soft", beat, results[soft_packets].soft, 8 * settings.longest_message);
        if (beat.last) ++soft_packets;
    }

    void take_status(const StatusBeat& beat) {
        if (statuses >= controls) fail("m_axis_status gave a word that belongs to no block");
        if (!beat.last) fail("m_axis_status_tlast is low");
        results[statuses++].status = beat.data;
    }
};

std::vector<Block> read_blocks() {
    std::vector<Block> blocks;
    for (uint64_t header[2]; std::fread(header, sizeof header, 1, stdin);) {
        blocks.push_back({header[0], std::vector<uint8_t>(header[1])});
        if (!std::fread(blocks.back().packet.data(), header[1], 1, stdin)) std::exit(2);
    }
    return blocks;
}

void print(const Result& result) {
    std::printf("%" PRIu32 " %" PRIu64 " %" PRIu64 " %" PRIu64 " %" PRIu64 " ", result.status,
                result.first_in, result.last_in, result.first_out, result.last_out);
    for (const uint8_t byte : result.message) std::printf("%02x", byte);
    std::printf(" ");
    for (const uint8_t byte : result.soft) std::printf("%02x", byte);
    std::printf("\n");
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 10) return 2;
    auto whole = [&](int n) -> uint64_t { return std::strtoull(argv[n], nullptr, 10); };
    if (whole(1) != LLR_BYTES || whole(2) != BITS_BYTES
        || (SOFT_BYTES && SOFT_BYTES != SOFT_PORT_BYTES)) {
        std::fprintf(stderr, "the streams are not as wide as the manifest says\n");
        return 1;
    }
    const Settings settings{whole(3), whole(4), std::atof(argv[5]), std::atof(argv[6]),
                            whole(7), whole(8)};
    // The first few blocks are those that the reset interrupts.
    const std::vector<Block> all = read_blocks();
    const std::vector<Block> dropped(all.begin(), all.begin() + whole(9));
    const std::vector<Block> blocks(all.begin() + whole(9), all.end());

    Random random{settings.seed};
    VerilatedContext context;
    context.threads(1);
    context.randReset(2);  // every register and RAM starts at random
    context.randSeed(1 + random.next() % 0x7ffffffe);
    const auto core = std::make_unique<Core>(&context);

    if (settings.reset_after) {
        Bench interrupted(*core, dropped, settings, random);
        interrupted.reset();
        for (uint64_t clock = 0; clock < settings.reset_after; ++clock) interrupted.step();
    }
    Bench bench(*core, blocks, settings, random);
    bench.reset();
    while (!bench.finished()) bench.step();
    for (int clock = 0; clock < CLOCKS_AFTER_LAST_BLOCK; ++clock) bench.step();
    core->final();
    for (const Result& result : bench.results) print(result);
}
