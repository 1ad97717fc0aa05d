# Functions that scripts/emit, scripts/test and .ci/run share. They print only on standard error.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
python=$root/.venv/bin/python

say() { printf '%s\n' "$*" >&2; }
has() { command -v "$1" >/dev/null; }

# Installs Debian packages if it has the rights. Otherwise it says what to install, and fails.
apt_install() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    if ! has apt-get; then
        say "Please install your system's equivalent of Debian's $*."
        return 1
    elif [ "$(id -u)" != 0 ]; then
        # At a terminal, sudo may ask for a password.
        if ! sudo -n true 2>/dev/null && ! { [ -t 0 ] && has sudo && sudo -v; }; then
            say "Please run: sudo apt-get install $*"
            return 1
        fi
        apt=(sudo -n "${apt[@]}")
    fi
    say "Installing $* ..."
    "${apt[@]}" update >&2 && "${apt[@]}" install -y --no-install-recommends "$@" >&2
}

# Makes .venv, and installs the package in it with the extra $1, if any.
install_package() {
    local extra=${1:-} stamp=$root/.venv/installed-${1:-plain}
    if ! "$python" -c 'import pip' 2>/dev/null; then
        python3 -c 'import ensurepip' 2>/dev/null || apt_install python3 python3-venv
        if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
            say "turbogen needs Python 3.11 or later, and python3 is $(python3 --version)."
            return 1
        fi
        python3 -m venv --clear "$root/.venv"
    fi
    local wanted
    wanted=$(printf '%s\n' "$root" | cat - "$root/pyproject.toml" | cksum)
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        say "Installing turbogen in .venv ..."
        (cd "$root" && "$python" -m pip install --quiet --disable-pip-version-check \
            --editable ".${extra:+[$extra]}" >&2)
        printf '%s\n' "$wanted" >"$stamp"
    fi
}

# Whether a call of a function of turbogen.tb.simulators.tools finds its tool.
finds() { (cd "$root" && "$python" -c "from turbogen.tb.simulators.tools import *; $1" 2>/dev/null); }

has_recent_verilator() { finds 'find_simulator("verilator")'; }

install_recent_verilator() {
    local conda
    for conda in micromamba mamba conda; do
        has "$conda" || continue
        say "Installing conda-forge's Verilator in .tools/verilator ..."
        rm -rf "$root/.tools/verilator"
        "$conda" create --yes --quiet --prefix "$root/.tools/verilator" \
            --override-channels --channel conda-forge 'verilator>=5.036' >&2 && return
    done
    return 1
}

install_simulators() {
    local missing=()
    has g++ || has clang++ || missing+=(g++)
    has iverilog || missing+=(iverilog)
    # cocotb runs Python inside the simulator, so it needs Python as a library.
    "$python" -m find_libpython >/dev/null 2>&1 || missing+=(libpython3-dev)
    [ ${#missing[@]} = 0 ] || apt_install "${missing[@]}"
    # Debian's Verilator is too old for cocotb, but builds the compiled harness.
    has_recent_verilator || install_recent_verilator || finds 'find_verilator()' ||
        apt_install verilator
}

# OpenSTA and a cell library, for `synth --target asic`.
install_asic_tools() {
    { has sta && [ -d /usr/share/qflow/tech/osu018 ]; } || apt_install opensta qflow-tech-osu018
}

# The compiler of the LiteX example's firmware, and Verilator as the walk-through calls it.
install_soc_tools() {
    local missing=()
    has riscv64-unknown-elf-gcc || missing+=(gcc-riscv64-unknown-elf)
    has make || missing+=(make)
    has verilator || missing+=(verilator)
    [ ${#missing[@]} = 0 ] || apt_install "${missing[@]}"
}
