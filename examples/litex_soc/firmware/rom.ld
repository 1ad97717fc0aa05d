INCLUDE regions.ld
ENTRY(_start)

SECTIONS
{
    .text : { *(.text.start) *(.text .text.*) *(.rodata .rodata.* .srodata .srodata.*) } > rom
    .data : { *(.data .data.* .sdata .sdata.*) } > sram
    .bss : ALIGN(4) {
        _bss_start = .;
        *(.bss .bss.* .sbss .sbss.*)
        . = ALIGN(4);
        _bss_end = .;
    } > sram
}

_stack_top = ORIGIN(sram) + LENGTH(sram);
ASSERT(SIZEOF(.data) == 0, "error: start.S copies no initialised variables")
ASSERT(_stack_top - _bss_end >= 1024, "error: too little RAM is left for the stack")
