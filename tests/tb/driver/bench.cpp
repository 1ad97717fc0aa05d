// The driver on a Verilated core. Each line of input is a command, and gets one line of JSON.
// CALLBACKS is the path of the core's own callbacks, which are wrapped to record and to sabotage.

#include <iostream>
#include <iterator>
#include <map>
#include <sstream>
#include <string>

#include CALLBACKS

double sc_time_stamp() { return 0; }

namespace {

#ifdef RX_HEADER_BYTES
constexpr int CONTROL_STREAM = RX_S_AXIS_LLR;
#else
constexpr int CONTROL_STREAM = RX_S_AXIS_CTRL;
#endif
constexpr size_t CONTROL_BYTES = 16, GUARD_BYTES = 64;
constexpr uint8_t GUARD = 0xA5;

using Bytes = std::vector<uint8_t>;

struct Process {
    rx_process process;
    Bytes data, soft, llrs;  // the first two end in a guard
};

rx_io inner;
rx_driver driver;
std::vector<rx_slot> slots;
std::map<int, Process> processes;
std::vector<Bytes> controls;
int queued[RX_STREAMS], most_queued[RX_STREAMS];
// The callback that fails, and the control word of which a bit is flipped, counted from now.
long failing_call, flipped_word, flipped_bit;

bool fails() { return --failing_call == 0; }

void count_transfer(int stream) { most_queued[stream] = std::max(most_queued[stream], ++queued[stream]); }

int record_send(void*, int stream, const void* data, uint32_t bytes, int last) {
    if (fails()) return -1;
    if (stream == CONTROL_STREAM && (stream != RX_S_AXIS_LLR || !last)) {
        uint8_t* word = static_cast<uint8_t*>(const_cast<void*>(data));
        controls.emplace_back(word, word + CONTROL_BYTES);
        if (--flipped_word == 0) word[flipped_bit / 8] ^= 1 << flipped_bit % 8;
    }
    count_transfer(stream);
    return inner.send(inner.context, stream, data, bytes, last);
}

int record_receive(void*, int stream, void* data, uint32_t bytes) {
    if (fails()) return -1;
    count_transfer(stream);
    return inner.receive(inner.context, stream, data, bytes);
}

int32_t record_finished(void*, int stream) {
    const int32_t bytes = inner.finished(inner.context, stream);
    queued[stream] -= bytes > 0;
    return bytes > 0 && fails() ? -1 : bytes;
}

std::string hex(const Bytes& bytes, size_t spare = 0) {
    std::string text = "\"";
    for (size_t at = 0; at + spare < bytes.size(); ++at) {
        text += {"0123456789abcdef"[bytes[at] >> 4], "0123456789abcdef"[bytes[at] & 15]};
    }
    return text + '"';
}

bool guarded(const Bytes& bytes) {
    return std::count(bytes.end() - GUARD_BYTES, bytes.end(), GUARD) == GUARD_BYTES;
}

void run(const std::string& command, std::istream& in, std::ostream& out) {
    auto number = [&] { return *std::istream_iterator<uint32_t>(in); };
    if (command == "open") {
        if (inner.context) rx_verilated_close(&inner);
        inner = rx_verilated_open(number());
        slots.assign(number(), {});
        controls.clear();
        failing_call = flipped_word = 0;
        std::fill_n(queued, RX_STREAMS, 0);
        std::fill_n(most_queued, RX_STREAMS, 0);
        const rx_io io{record_send, record_receive, record_finished, nullptr};
        out << rx_init(&driver, &io, slots.data(), slots.size());
    } else if (command == "drain") {
        rx_result result;
        while ((result = rx_poll(&driver)) == RX_PENDING) {}
        out << result;
    } else if (command == "abort") {
        rx_abort(&driver);
        out << "null";
    } else if (command == "fail") {
        out << (failing_call = number());
    } else if (command == "flip") {
        flipped_word = number();
        out << (flipped_bit = number());
    } else if (command == "traffic") {
        out << "{\"clocks\":" << rx_verilated_clocks(&inner) << ",\"controls\":[";
        for (const Bytes& word : controls) out << (&word == controls.data() ? "" : ",") << hex(word);
        out << "],\"most_queued\":[";
        for (int n = 0; n < RX_STREAMS; ++n) out << (n ? "," : "") << most_queued[n];
        out << "],\"queued\":" << *std::max_element(queued, queued + RX_STREAMS) << "}";
        controls.clear();
    } else {
        Process& own = processes[number()];
        rx_process* p = &own.process;
        if (command == "process") {
            const uint32_t data = number(), soft = number();
            own.data.assign(data + GUARD_BYTES, GUARD);
            own.soft.assign(soft + GUARD_BYTES, GUARD);
            out << rx_process_init(p, own.data.data(), data, soft ? own.soft.data() : nullptr, soft);
        } else if (command == "begin") {
            const uint32_t tbs = number();
            out << rx_begin(p, tbs, number());
        } else if (command == "show") {
            out << "{\"result\":" << p->result << ",\"good\":" << p->good << ",\"sent\":" << p->sent
                << ",\"half_iterations\":" << p->half_iterations
                << ",\"guarded\":" << (guarded(own.data) && guarded(own.soft))
                << ",\"data\":" << hex(own.data, GUARD_BYTES)
                << ",\"soft\":" << hex(own.soft, GUARD_BYTES) << "}";
        } else {
            rx_transmission t{nullptr, number(), number(), number(), number(), number(), number()};
            Bytes llrs(t.g);
            for (uint8_t& llr : llrs) llr = number();
            t.llrs = reinterpret_cast<int8_t*>(llrs.data());
            const rx_result result = (command == "submit" ? rx_submit : rx_decode)(&driver, p, &t);
            if (result == RX_PENDING) own.llrs = std::move(llrs);
            out << result;
        }
    }
}

}  // namespace

int main() {
    for (std::string line, command; std::getline(std::cin, line); std::cout << std::endl) {
        std::istringstream in(line);
        in >> command;
        run(command, in, std::cout);
    }
}
