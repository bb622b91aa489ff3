ACLOCAL_AMFLAGS = -I build-aux
AM_CPPFLAGS = -I$(srcdir) -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' $(PCSC_CFLAGS) $(DRIVER_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -fvisibility=hidden $(HARDENING_CFLAGS) $(WARNINGS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)

EXTRA_DIST = .ci .clang-format .clang-tidy .github .gitignore CONTRIBUTING.md LICENSE README.md \
	autogen.sh debian docs etc examples scripts setup.cfg sim/.clang-tidy tests/.clang-tidy tests/data tests/e2e \
	tests/fuzz tests/packages tests/vm
CLEANFILES =
bin_PROGRAMS =
dist_man_MANS = man/ifd-coupler.8 man/ifd-coupler-names.8 man/ifd-coupler.conf.5
include_HEADERS = ifdhandler/ifd-coupler.h

# The driver

noinst_LTLIBRARIES = libifdcoupler.la

include ifdhandler/driver.am

libifdcoupler_la_SOURCES =
libifdcoupler_la_LIBADD = libhandler.la
libifdcoupler_la_LDFLAGS = $(AM_LDFLAGS) $(RESIDENT_LDFLAGS) -avoid-version \
	-export-symbols-regex '^IFDH' \
	-rpath $(usbdropdir)

include install.am

# What is made from the table of models is committed, so that a cross build need not run anything.

noinst_PROGRAMS = describe-models
describe_models_SOURCES = tools/describe_models.c
describe_models_LDADD = libreaders.la

.PHONY: update-generated
update-generated: describe-models
	./describe-models plist > $(srcdir)/Info.plist.in
	./describe-models libccid-plist > $(srcdir)/Info-libccid.plist.in
	./describe-models udev > $(srcdir)/udev/93-ifd-coupler.rules
	./describe-models page < $(srcdir)/docs/readers.md > readers.md.new
	mv readers.md.new $(srcdir)/docs/readers.md

if CARDFILE
include cardfile/cardfile.am
include lookout/lookout.am
endif

if TOOLS
include tools/couplerctl/couplerctl.am
endif

if SIM
include sim/sim.am
endif

# The tests that need pcscd are run by scripts/test.
if HAVE_CHECK
include tests/unit/unit.am
include tests/orderings/orderings.am
if SIM
include tests/lockstep/lockstep.am
endif
endif

# A folder in EXTRA_DIST brings along whatever has been built in it.
dist-hook:
	find $(distdir) \( -name __pycache__ -o -name .deps -o -name .dirstamp -o -name '*.o' \) \
		-prune -exec rm -rf {} +

AM_DISTCHECK_CONFIGURE_FLAGS = --enable-werror --with-usbdropdir='$${libdir}/pcsc/drivers' \
	--with-serialconfdir='$${sysconfdir}/reader.conf.d' --with-udevrulesdir='$${libdir}/udev/rules.d'
