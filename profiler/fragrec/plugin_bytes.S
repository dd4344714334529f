/* The plugin's file, inside fragrec, so that the command works wherever it is copied. */
    .section .rodata
    .globl plugin_bytes, plugin_bytes_end
plugin_bytes:
    .incbin PLUGIN_FILE
plugin_bytes_end:

    .section .note.GNU-stack, "", @progbits
