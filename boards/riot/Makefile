# thinwire as a RIOT application; see docs/riot.md. It has not been compiled against RIOT.
APPLICATION = thinwire
BOARD ?= native

ifeq (,$(RIOTBASE))
  $(error set RIOTBASE to your RIOT checkout)
endif
ifeq (,$(THINWIRE_LIBRARY))
  $(error set THINWIRE_LIBRARY to the folder that "thinwire build --riot" prints as "library")
endif

# WAMR, the compiled module and boards/common, with hal.h beside them.
ARCHIVES += $(THINWIRE_LIBRARY)/libthinwire.a
INCLUDES += -I$(THINWIRE_LIBRARY)

USEMODULE += core_thread_flags tsrb ztimer_msec ztimer_usec
FEATURES_REQUIRED += periph_flashpage periph_pm periph_uart

ifeq (nucleo-f411re,$(BOARD))
  FEATURES_REQUIRED += periph_adc periph_gpio_irq periph_spi
  # The ST-LINK's UART carries thinwire's protocol, so printf must stay off it.
  USEMODULE += stdio_null
  # The library uses the soft-float calling convention.
  DISABLE_MODULE += cortexm_fpu
else
  # Make the emulated flash behave as the Nucleo's does.
  CFLAGS += -DFLASHPAGE_SIZE=16384 -DFLASHPAGE_NUMOF=2 -DFLASHPAGE_ERASE_STATE=0xff
  CFLAGS += -DFLASHPAGE_WRITE_BLOCK_SIZE=4 -DFLASHPAGE_WRITE_BLOCK_ALIGNMENT=4
endif

include $(RIOTBASE)/Makefile.include
