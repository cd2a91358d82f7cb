/* Your application starts here. This one leaves everything to thinwire's console and to `--app`. */
#include "thinwire.h"

int main(void)
{
    thinwire_start(NULL);
    return 0;
}
