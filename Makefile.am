ACLOCAL_AMFLAGS = -I build-aux
AM_CPPFLAGS = -I$(srcdir) -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' $(PCSC_CFLAGS) $(DRIVER_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(WARNINGS)

EXTRA_DIST = autogen.sh LICENSE README.md docs examples scripts tests/data tests/e2e
CLEANFILES =
bin_PROGRAMS =
dist_man_MANS = man/ifd-coupler.8 man/ifd-coupler.conf.5

# The driver

noinst_LTLIBRARIES = libifdcoupler.la

include ifdhandler/driver.am

libifdcoupler_la_SOURCES =
libifdcoupler_la_LIBADD = libhandler.la
libifdcoupler_la_LDFLAGS = -module -avoid-version -rpath $(usbdropdir)

# drivers/ in the build tree is laid out as usbdropdir is, so that coupler-sim can use it as it is.
# The serial library is a copy: pcscd numbers the readers of each path from 0, so one library
# behind two paths would be given the same numbers twice.
BUNDLE = ifd-coupler.bundle/Contents

plistdir = $(usbdropdir)/$(BUNDLE)
plist_DATA = drivers/$(BUNDLE)/Info.plist
usbdriverdir = $(usbdropdir)/$(BUNDLE)/Linux
usbdriver_DATA = drivers/$(BUNDLE)/Linux/$(DRIVER_LIBRARY)
serialdriverdir = $(usbdropdir)/serial
serialdriver_DATA = drivers/serial/$(DRIVER_LIBRARY)
CLEANFILES += $(plist_DATA) $(usbdriver_DATA) $(serialdriver_DATA)

$(plist_DATA): Info.plist
	$(AM_V_GEN)$(MKDIR_P) $(@D) && cp Info.plist $@
$(usbdriver_DATA) $(serialdriver_DATA): libifdcoupler.la
	$(AM_V_GEN)$(MKDIR_P) $(@D) && rm -f $@ && cp .libs/libifdcoupler.so $@

include_HEADERS = ifdhandler/ifd-coupler.h
dist_udevrules_DATA = udev/93-ifd-coupler.rules
exampledir = $(docdir)/examples
dist_example_DATA = etc/ifd-coupler.conf etc/reader.conf

# What is made from the table of models is committed, so that a cross build need not run anything.

noinst_PROGRAMS = describe-models
describe_models_SOURCES = tools/describe_models.c
describe_models_LDADD = libreaders.la

.PHONY: update-generated
update-generated: describe-models
	./describe-models plist > $(srcdir)/Info.plist.in
	./describe-models udev > $(srcdir)/udev/93-ifd-coupler.rules
	./describe-models page < $(srcdir)/docs/readers.md > readers.md.new
	mv readers.md.new $(srcdir)/docs/readers.md

if TOOLS
include tools/couplerctl/couplerctl.am
endif

if SIM
include sim/sim.am
endif

# The tests that need pcscd are run by scripts/test.
if HAVE_CHECK
include tests/unit/unit.am
endif
