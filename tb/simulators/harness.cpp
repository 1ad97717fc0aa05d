// Streams blocks through a Verilated core, and monitors the protocol of its ports. See harness.py.
//
// STREAMS is defined as a list of WORDS, PACKETS and KEPT, one for each of the core's streams.
// Arguments: patience gaps back_pressure seed reset_after interrupted_blocks
// Input:  for each block and each input stream, a packet's length in 8 bytes, then the packet;
//         then a byte for each output stream. A zero in either says that the block has none there.
// Output: for each block a line: four clock stamps, then in hex each output stream's packet.
// A broken rule is named on standard error, with exit status 1.

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

// Stream widths are powers of two, so a port's C++ type has just as many bytes, lane 0 first.
#define STREAM(port, width, longest, last, keep)                                               \
    Stream{#port, width, longest, sizeof core.port##_tdata, (uint8_t*)&core.port##_tdata,      \
           &core.port##_tvalid, &core.port##_tready, last, (uint8_t*)keep}
#define WORDS(port, width, longest) STREAM(port, width, longest, nullptr, nullptr)
#define PACKETS(port, width, longest) STREAM(port, width, longest, &core.port##_tlast, nullptr)
#define KEPT(port, width, longest) STREAM(port, width, longest, &core.port##_tlast, &core.port##_tkeep)

double sc_time_stamp() { return 0; }

namespace {

constexpr int RESET_CLOCKS = 4;
constexpr int CLOCKS_AFTER_LAST_BLOCK = 100;

struct Settings {
    uint64_t patience;
    double gaps, back_pressure;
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
    uint64_t left = 0;
    bool paused = false;

    bool next(Random& random, double share) {
        if (!left) {
            left = 1 + random.next() % (random.chance(0.01) ? 512 : 3);
            paused = random.chance(share);
        }
        --left;
        return paused;
    }
};

struct Packet {
    std::string bytes;
    bool exists = true;
    uint64_t first = 0, last = 0;  // the clocks of its beats
};

// An AXI4-Stream port, with a packet for each block. `last` and `keep` are null if it lacks them.
struct Stream {
    std::string name;
    size_t width, longest, port_width;
    uint8_t *data, *valid, *ready, *last, *keep;
    std::vector<Packet> packets;
    size_t done = 0, offset = 0;  // blocks that it has finished, and bytes of the next
    Pauses pauses;
    bool stalled = false;
    std::string seen;  // what the core drove after the last clock

    bool is_input() const { return name[0] == 's'; }
    bool keeps(size_t lane) const { return !keep || keep[lane / 8] >> lane % 8 & 1; }
    void skip_absent() {
        while (done < packets.size() && !packets[done].exists) ++done;
    }

    // Whether the signals that the core drives have changed since this was last asked.
    bool changed() {
        static std::string now;
        now.assign(1, is_input() ? *ready : *valid | *last << 1);
        if (!is_input()) now.append((char*)data, width);
        if (keep) now.append((char*)keep, (width + 7) / 8);
        now.swap(seen);
        return now != seen;
    }
};

class Bench {
  public:
    std::vector<Stream> sources, sinks;

    // Reads so many blocks, or all that are left, and resets the core.
    Bench(Vtop& core, size_t blocks, const Settings& settings, Random& random)
        : core(core), settings(settings), random(random) {
        for (const Stream& stream : {STREAMS}) {
            if (stream.width != stream.port_width) {
                fail("the streams are not as wide as the manifest says");
            }
            (stream.is_input() ? sources : sinks).push_back(stream);
        }
        while (count < blocks && read_block()) ++count;
        for (auto* streams : {&sources, &sinks}) {
            for (Stream& stream : *streams) stream.skip_absent();
        }
        reset();
    }

    bool finished() const {
        auto whole = [&](const Stream& stream) { return stream.done == count; };
        return std::all_of(sources.begin(), sources.end(), whole) &&
               std::all_of(sinks.begin(), sinks.end(), whole);
    }

    void step() {
        bool waiting = false, moved = false;  // the clock does not count towards a hang
        for (Stream& source : sources) waiting |= drive(source);
        for (Stream& sink : sinks) *sink.ready = !sink.pauses.next(random, settings.back_pressure);
        set_clock(0);
        for (auto* streams : {&sources, &sinks}) {
            for (Stream& stream : *streams) {
                if (stream.changed()) fail("an output follows an input without a clock");
                stream.stalled = *stream.valid && !*stream.ready;
                waiting |= stream.stalled && !stream.is_input();
                if (*stream.valid && *stream.ready) {
                    transfer(stream);
                    moved = true;
                }
            }
        }
        set_clock(1);
        for (Stream& source : sources) source.changed();
        for (Stream& sink : sinks) {
            if (sink.changed() && sink.stalled) fail(sink.name + " changed while it was stalled");
        }
        idle = moved ? 0 : idle + (!waiting && !finished());
        if (idle > settings.patience) fail("the core hangs");
        ++clock;
    }

    void print() const {
        const Stream& data = sources[!sources[0].last];  // behind any stream of control words
        for (size_t block = 0; block < count; ++block) {
            for (const Stream* stream : {&data, &sinks.front()}) {
                const Packet& packet = stream->packets[block];
                std::printf("%ju %ju ", uintmax_t{packet.first}, uintmax_t{packet.last});
            }
            for (const Stream& sink : sinks) {
                for (const uint8_t byte : sink.packets[block].bytes) std::printf("%02x", byte);
                std::printf(&sink == &sinks.back() ? "\n" : " ");
            }
        }
    }

  private:
    Vtop& core;
    const Settings& settings;
    Random& random;
    uint64_t count = 0, clock = 0, idle = 0;

    [[noreturn]] void fail(std::string fault) const {
        fault += " (clock " + std::to_string(clock) + "; whole packets:";
        for (auto* streams : {&sources, &sinks}) {
            for (auto& each : *streams) fault += " " + each.name + " " + std::to_string(each.done);
        }
        std::fprintf(stderr, "%s)\n", fault.c_str());
        std::exit(1);
    }

    bool read_block() {
        for (Stream& source : sources) {
            uint64_t length;
            if (!std::fread(&length, sizeof length, 1, stdin)) return false;
            source.packets.push_back({std::string(length, 0), length > 0});
            if (std::fread(source.packets.back().bytes.data(), 1, length, stdin) != length) std::exit(2);
        }
        for (Stream& sink : sinks) sink.packets.push_back({"", std::getchar() > 0});
        return true;
    }

    void set_clock(int level) {
        core.clk = level;
        core.eval();
    }

    void reset() {
        for (Stream& source : sources) *source.valid = 0;
        for (Stream& sink : sinks) *sink.ready = 0;
        core.rst = 1;
        for (int held = 0; held < RESET_CLOCKS; ++held) {
            set_clock(0);
            set_clock(1);
            for (Stream& source : sources) source.changed();
            for (Stream& sink : sinks) {
                sink.changed();
                if (*sink.valid) fail("tvalid is high in reset");
            }
        }
        core.rst = 0;
    }

    // Sets a source's signals, with garbage wherever they mean nothing. True if it is pausing.
    bool drive(Stream& source) {
        if (source.stalled) return false;
        const bool pause = source.pauses.next(random, settings.gaps), more = source.done < count;
        random.fill(source.data, source.width);
        if (source.last) *source.last = random.chance(0.5);
        if ((*source.valid = more && !pause)) {
            const std::string& bytes = source.packets[source.done].bytes;
            const size_t left = bytes.size() - source.offset;
            std::memcpy(source.data, &bytes[source.offset], std::min(left, source.width));
            if (source.last) *source.last = left <= source.width;
        }
        return pause && more;
    }

    // Records the beat that the coming edge takes.
    void transfer(Stream& stream) {
        if (!stream.is_input()) receive(stream);
        Packet& packet = stream.packets[stream.done];
        if (!stream.offset) packet.first = clock;
        packet.last = clock;
        const bool ends = !stream.last || *stream.last;
        stream.offset = ends ? 0 : stream.offset + stream.width;
        stream.done += ends;
        stream.skip_absent();
    }

    void receive(Stream& sink) {
        if (sink.done >= sources[0].done) fail(sink.name + " gave a beat that belongs to no block");
        size_t kept = 0;
        while (kept < sink.width && sink.keeps(kept)) ++kept;
        for (size_t lane = kept; lane < sink.width; ++lane) {
            if (!kept || !*sink.last || sink.keeps(lane)) fail(sink.name + "_tkeep has a hole");
        }
        const size_t length = sink.packets[sink.done].bytes.append((char*)sink.data, kept).size();
        if (length + !*sink.last > sink.longest) {
            fail(sink.name + (sink.longest == sink.width ? "_tlast is low" : "_tlast never came"));
        }
    }
};

}  // namespace

int main(int argc, char** argv) {
    if (argc != 7) return 2;
    auto whole = [&](int n) -> uint64_t { return std::strtoull(argv[n], nullptr, 10); };
    const Settings settings{whole(1), std::atof(argv[2]), std::atof(argv[3])};
    Random random{whole(4)};
    VerilatedContext context;
    context.threads(1);
    context.randReset(2);  // every register and RAM starts at random
    context.randSeed(1 + random.next() % 0x7ffffffe);
    const auto core = std::make_unique<Vtop>(&context);

    if (const uint64_t reset_after = whole(5)) {
        Bench interrupted(*core, whole(6), settings, random);
        for (uint64_t clock = 0; clock < reset_after; ++clock) interrupted.step();
    }
    Bench bench(*core, SIZE_MAX, settings, random);
    while (!bench.finished()) bench.step();
    for (int clock = 0; clock < CLOCKS_AFTER_LAST_BLOCK; ++clock) bench.step();
    core->final();
    bench.print();
}
