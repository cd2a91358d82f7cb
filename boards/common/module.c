#include "module.h"

/* The code goes with the program's own, since it runs from where it is. */
__asm__(".pushsection .text.module, \"ax\", %progbits\n"
        ".global module_code, module_code_end, module_segments\n"
        ".balign 16\n"
        "module_code: .incbin \"" MODULE_FILE "\"\n"
        "module_code_end:\n"
        ".balign 4\n"
        "module_segments: .incbin \"module.data\"\n"
        ".popsection");
