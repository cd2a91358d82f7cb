/*
 * The build defines STACK_BYTES, GUARD_BYTES, and the addresses that the module's code is compiled
 * for. The stack grows down towards the guard at the end of linear memory, which the MPU protects.
 */
MEMORY
{
    /* Sectors 0 to 5. Sectors 6 and 7 hold the stored configuration. */
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 256K
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 128K
}

ENTRY(reset_handler)

SECTIONS
{
    .text : {
        KEEP(*(.vectors))
        *(.text .text.* .rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    .linear_memory (NOLOAD) : {
        *(.bss.linear_memory)
        stack_guard = . - GUARD_BYTES;
    } > RAM

    .stack (NOLOAD) : {
        stack_bottom = .;
        . += STACK_BYTES;
        stack_top = .;
    } > RAM

    .bss (NOLOAD) : {
        bss_start = .;
        *(.bss.wamr_pool)
        *(.bss .bss.* COMMON)
        bss_end = .;
    } > RAM

    /* Not cleared by a restart. */
    .kept (NOLOAD) : { *(.kept) } > RAM

    .data : {
        data_start = .;
        *(.ram_code .data .data.*)
        . = ALIGN(4);
        data_end = .;
    } > RAM AT > FLASH

    data_image = LOADADDR(.data);
    flash_bytes = data_image + SIZEOF(.data) - ORIGIN(FLASH);
    ram_bytes = data_end - ORIGIN(RAM);
    emulated_flash = data_end;

    /DISCARD/ : { *(.ARM.exidx*) }
}

ASSERT(ADDR(.linear_memory) == MEMORY_ADDRESS, "linear memory is not where the module expects it")
ASSERT(bss_start == INSTANCE_ADDRESS, "WAMR's instance is not where the module expects it")
