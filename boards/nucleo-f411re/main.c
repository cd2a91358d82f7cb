#include "board.h"

int main(void)
{
    fault_start();
    clock_start();
    time_start();
    uart_start();
    radio_start();
    storage_start();
    runtime_run();
}
