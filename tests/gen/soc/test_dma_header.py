"""The C callbacks of the LiteX module, on registers that are plain memory."""

import shutil
import subprocess

import pytest

from turbogen.litex import INCLUDE_FOLDER

PROGRAM = """
#include <stdio.h>
#define TURBOGEN_DMA_SYNC() ((void)0)
#include "turbogen_dma.h"

static turbogen_dma dma;
static turbogen_dma_registers registers;

static void poll(int times)
{
    while (times--)
        printf("%d ", (int)turbogen_dma_finished(&dma, 2));
}

int main(void)
{
    turbogen_dma_init(&dma, (uintptr_t)&registers, 3);
    poll(3);
    registers.ended[2] = 40;
    poll(1);
    registers.ended[2] = 0;
    poll(5);
}
"""


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
def test_each_transfer_has_its_own_patience_and_then_fails(tmp_path):
    (tmp_path / "main.c").write_text(PROGRAM)
    subprocess.run(["gcc", "-I", INCLUDE_FOLDER, "main.c"], cwd=tmp_path, check=True)
    polls = subprocess.check_output([tmp_path / "a.out"], text=True).split()
    assert [*map(int, polls)] == [0, 0, 0, 40, 0, 0, 0, -1, -1]
