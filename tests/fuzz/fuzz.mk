# Builds the harnesses in the current folder. scripts/fuzz runs this, and sets `root`.
VPATH = $(root)
CC = clang
libraries = libusb-1.0 libserialport gio-unix-2.0 json-c nettle
CPPFLAGS := -I$(root) -MMD -MP -D_GNU_SOURCE -DSYSCONFDIR='"/nonexistent"' -DPACKAGE_VERSION='"0"' \
	$(patsubst -I%,-isystem %,$(shell pkg-config --cflags libpcsclite $(libraries)))
CFLAGS = -std=c11 -g -O1 -Wall -Wextra -Werror -fsanitize=address,undefined,fuzzer-no-link \
	-fno-sanitize-recover=all
LDLIBS := -Wl,--as-needed $(shell pkg-config --libs $(libraries))

objects_of = $(patsubst $(root)/%.c,%.o,$(wildcard $(addprefix $(root)/,$(1))))
product = $(call objects_of,ifdhandler/*.c ifdhandler/*/*.c readers/*.c readers/*/*.c transport/*.c protocol/*.c \
	support/*.c cardfile/*.c sim/cards/*.c sim/files/*.c sim/core/error.c sim/core/journal.c \
	sim/cards/*/*.c sim/core/hex_text.c sim/core/record_file.c)
harnesses = $(patsubst %_fuzz.o,%,$(notdir $(call objects_of,tests/fuzz/*_fuzz.c)))

all: $(addprefix bin/,$(harnesses)) write-dumps

%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

product.a: $(product)
	rm -f $@ && $(AR) rcs $@ $^

bin/%: tests/fuzz/%_fuzz.o tests/fuzz/fuzz.o tests/fuzz/stream.o product.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LDLIBS)

# The driver as it is, but for the system calls that hostile/system.c stands in for.
stand_ins = clock_gettime poll read write pthread_create pthread_join pthread_cond_timedwait \
	epoll_create1 socket connect sendmsg recv
hosted.a: product.a
	objcopy $(foreach name,$(stand_ins),--redefine-sym $(name)=stand_in_$(name)) $< $@

bin/driver: tests/fuzz/driver_fuzz.o tests/fuzz/fuzz.o $(call objects_of,tests/fuzz/hostile/*.c) hosted.a
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $^ $(LDLIBS)

write-dumps: tests/fuzz/write_dumps.o product.a
	$(CC) $(CFLAGS) -o $@ $^ $(LDLIBS)

.SECONDARY:
-include $(product:.o=.d) $(wildcard tests/fuzz/*.d tests/fuzz/*/*.d)
