"""The C header: the control and status words, the sizes, and the scaling of soft values."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from amaranth.lib import data

from turbogen.gen.emit.layout import file_names
from turbogen.gen.emit.template import fill
from turbogen.sim.scaling.quantiser import LEVEL_RATES, core_level, nat_level, takes_nats
from turbogen.spec.cores.framing import header_bytes, trailer_bytes
from turbogen.spec.cores.ports import control_fields, control_word, status_fields, streams
from turbogen.spec.cores.siso import SMALLEST_K, step_bytes
from turbogen.spec.kernel import units_per_nat
from turbogen.spec.options.options import Options
from turbogen.spec.widths import Widths
from turbogen.spec.words import MOST_HALF_ITERATIONS, POSTERIOR_MAX, Error


def c_header(options: Options) -> str:
    siso = options.top == "siso"
    return fill(
        "encoder_ports.h" if options.top == "encoder" else "ports.h",
        options,
        datasheet=file_names(options).datasheet,
        constants="\n\n".join(_constants(options)),
        control_parameters=", ".join(f"uint32_t {name}" for name in control_fields(options)),
        control_body=_indented(_control_body(options)),
        status_functions="\n".join(_status_functions(options)),
        values_parameters=f"uint32_t k, uint32_t {'terminated' if siso else 'code'}",
        values_body=_indented(_siso_values(options) if siso else _decoder_values(options)),
        framing_functions=fill("framing.h", options, NAME=options.name.upper())
        if options.inline
        else "",
        level_function=_level_function(options),
    )


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(f"    {line}" for line in lines)


def _mask(field: data.Field) -> str:
    return f"0x{(1 << field.width) - 1:X}u"


def _constants(options: Options) -> Iterator[str]:
    def group(comment: str, values: Mapping[str, object]) -> str:
        lines = (f"#define {f'{options.name}_{key}'.upper()} {n}" for key, n in values.items())
        return "\n".join([f"/* {comment} */", *lines])

    def places(word: str, fields: Mapping[str, data.Field]) -> dict[str, object]:
        return {
            f"{word}_{name}_{kind}": value
            for name, field in fields.items()
            for kind, value in (("shift", field.offset), ("mask", _mask(field)))
        }

    beats = {f"{port.name.split('_')[-1]}_bytes": port.width for port in streams(options)}
    yield group("Bytes in a beat of each stream.", beats)
    if options.inline:
        frame = {"header_bytes": header_bytes(options), "trailer_bytes": trailer_bytes(options)}
        yield group("Before a packet's soft values, and after its message.", frame)
    if options.top != "encoder":
        limit = {"llr_max": options.llr_max}
        yield group("The core saturates soft values to plus or minus this.", limit)
    if options.soft_output:
        yield group("The same for the a-posteriori values.", {"soft_max": POSTERIOR_MAX})
    if options.kernel == "log-map":
        unit = {"units_per_nat": units_per_nat(options.llr_bits)}
        yield group("The level for values that are already ln(P(1) / P(0)).", unit)
    if options.top == "siso":
        yield group("The same for the extrinsic values.", {"ext_max": Widths.of(options).ext_max})
        yield group("The largest block.", {"max_k": options.max_k})
    elif options.top == "encoder":
        yield group("The largest block.", {"max_k": max(c.sizes[-1] for c in options.codes)})
        yield group("This core's codes.", {f"code_{c.name}": c.id for c in options.codes})
    else:
        largest = {"max_k": max(code.sizes[-1] for code in options.all_codes)}
        yield group("Limits of a block.", {**largest, "max_half_iterations": MOST_HALF_ITERATIONS})
        ids = {re.sub(r"\W", "_", f"code_{code.label}"): code.id for code in options.all_codes}
        yield group("This core's codes.", ids)
        yield group(
            "What ends a block early.", {f"check_{c.name}": c.value for c in options.checks}
        )
    if takes_nats(options):
        level = {"nat_level": f"{float(nat_level(options)):.8}f"}
        yield group("The level for LLRs in nats, for any modulation, channel and rate.", level)
    yield group("The error in a status word.", {f"error_{e.name}": e.value for e in Error})
    yield group(
        "A field is (word >> SHIFT) & MASK.",
        places("control", control_fields(options)) | places("status", status_fields(options)),
    )


def _control_body(options: Options) -> Iterator[str]:
    fields = control_fields(options)
    for name, field in fields.items():
        yield f"word |= (uint64_t)({name} & {_mask(field)}) << {field.offset};"
    yield "if (" + " ||\n        ".join(f"{n} > {_mask(f)}" for n, f in fields.items()) + ")"
    reserved = control_word(options)["reserved"].offset
    yield f"    word |= (uint64_t)1 << {reserved}; /* a reserved bit */"


def _status_functions(options: Options) -> Iterator[str]:
    for name, field in status_fields(options).items():
        yield f"static inline uint32_t {options.name}_status_{name}(uint32_t status)"
        yield f"{{\n    return (status >> {field.offset}) & {_mask(field)};\n}}"


def _decoder_values(options: Options) -> Iterator[str]:
    for code in options.all_codes:
        yield f"if (code == {code.id} && ( /* {code.label} */"
        yield "        " + " ||\n            ".join(map(_is_in_run, code.size_runs)) + "))"
        tail = f" + {code.tail_values}" if code.tail_values else ""
        yield f"    return {code.step_values} * k{tail};"


def _is_in_run(run: range) -> str:
    if len(run) == 1:
        return f"k == {run[0]}"
    stepping = f" && k % {run.step} == {run[0] % run.step}" if run.step > 1 else ""
    return f"(k >= {run[0]} && k <= {run[-1]}{stepping})"


def _siso_values(options: Options) -> Iterator[str]:
    yield f"if (k >= {SMALLEST_K} && k <= {options.max_k} && terminated <= 1)"
    yield f"    return {step_bytes(options)} * (k + {options.trellis.memory} * terminated);"


def _level_function(options: Options) -> str:
    """Both kernels take both arguments, so that a program need not change with the core."""
    if options.kernel == "log-map":
        scale = 2 * units_per_nat(options.llr_bits)
        about = "Log-map needs true LLRs, whatever the rate."
        body = [
            "(void)rate;",
            f"return variance * INT8_MAX > {scale} ? {scale} / variance : (float)INT8_MAX;",
        ]
    elif options.top != "decoder":
        return ""  # any unit serves a SISO, and an encoder has none
    else:
        about = "Max-log has a best level for each rate, whatever the noise."
        body = ["(void)variance;", *_interpolation(options)]
    return (
        "\n/* The level for a signal of +1 or -1, sent at this code rate, with noise of this "
        f"variance.\n * {about} */\n"
        f"static inline float {options.name}_level(float rate, float variance)\n"
        f"{{\n{_indented(body)}\n}}\n"
    )


def _interpolation(options: Options) -> Iterator[str]:
    """The level is linear between the `LEVEL_RATES`, and flat beyond them."""
    points = [(rate, core_level(options, rate)) for rate in LEVEL_RATES]
    yield f"if (rate < {points[0][0]:.8f}f)\n        return {points[0][1]}f;"
    for (start, low), (stop, high) in pairwise(points):
        slope = (high - low) / (stop - start)
        rise = f" + {slope:.6f}f * (rate - {start:.8f}f)" if slope else ""
        yield f"if (rate < {stop:.8f}f)\n        return {low}f{rise};"
    yield f"return {points[-1][1]}f;"
