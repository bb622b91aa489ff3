AC_INIT([ifd-coupler], [0.2.0])
AC_CONFIG_SRCDIR([ifdhandler/entry.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([disable-static])
m4_ifndef([PKG_CHECK_MODULES_STATIC], [m4_fatal([install pkg-config, then run autogen.sh again])])
PKG_PROG_PKG_CONFIG

AS_CASE([$host_os], [darwin*], [is_macos=yes], [is_macos=no])
AM_CONDITIONAL([MACOS], [test $is_macos = yes])

dnl What is built

dnl The driver takes only headers from pcsc-lite. On macOS, whose SDK lacks two of them, couplerctl
dnl does so too, and links Apple's framework.
PKG_CHECK_MODULES([PCSC], [libpcsclite >= 1.8.3])

m4_define([driver_modules], [libusb-1.0 >= 1.0.20 libserialport])
AS_IF([test $is_macos = yes],
  [PKG_CHECK_MODULES_STATIC([DRIVER], [driver_modules])
   DRIVER_LIBRARY=libifdcoupler.dylib
   dnl libtool hands a framework on from one library to the next only in this spelling.
   DRIVER_LIBS=`echo "$DRIVER_LIBS" | sed 's/-Wl,-framework,/-framework /g'`
   PCSC_LIBS="-framework PCSC"
   : ${enable_sim=no}],
  [PKG_CHECK_MODULES([DRIVER], [driver_modules])
   AC_SEARCH_LIBS([dlopen], [dl])
   DRIVER_LIBRARY=libifdcoupler.so])
AC_SUBST([DRIVER_LIBRARY])

dnl OPTIONAL_PROGRAM(option, VARIABLE, program, modules)
AC_DEFUN([OPTIONAL_PROGRAM],
  [AC_ARG_ENABLE([$1], [AS_HELP_STRING([--disable-$1], [leave out $3])])
   AS_IF([test "$enable_$1" != no],
     [PKG_CHECK_MODULES([$2], [$4], [programs="$programs $3"],
        [AC_MSG_ERROR([$3 lacks a library. Install it, or use --disable-$1.
$$2_PKG_ERRORS])])])
   AM_CONDITIONAL([$2], [test "$enable_$1" != no])])

m4_define([program_modules], [glib-2.0 >= 2.70 json-c >= 0.15])
programs=
OPTIONAL_PROGRAM([tools], [TOOLS], [couplerctl], [program_modules])
OPTIONAL_PROGRAM([sim], [SIM], [coupler-sim], [program_modules gio-unix-2.0 umockdev-1.0 >= 0.16 nettle])
AM_CONDITIONAL([CARDFILE], [test -n "$programs"])

dnl With this, GLib warns of any function that is newer than the version above.
glib_version="-DGLIB_VERSION_MIN_REQUIRED=GLIB_VERSION_2_70 -DGLIB_VERSION_MAX_ALLOWED=GLIB_VERSION_2_70"
TOOLS_CFLAGS="$TOOLS_CFLAGS $glib_version"
SIM_CFLAGS="$SIM_CFLAGS $glib_version"

AC_ARG_ENABLE([manual], [AS_HELP_STRING([--disable-manual], [install no Markdown pages])])
AM_CONDITIONAL([MANUAL], [test "$enable_manual" != no])

PKG_CHECK_MODULES([CHECK], [check >= 0.11], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

dnl Where it goes

dnl FOLDER_OPTION(variable, what goes there, usual value)
AC_DEFUN([FOLDER_OPTION],
  [AC_ARG_WITH([$1], [AS_HELP_STRING([--with-$1=DIR], [$2])], [$1=$withval], [$1=$3])
   AS_CASE([$$1], [/* | '${'* | no], [],
     [AC_MSG_ERROR([$1 is "$$1": give a full path with --with-$1=DIR])])
   AC_SUBST([$1])])

dnl TARGET_FOLDER(variable, module)
dnl pkgconf would put a cross build's sysroot in front. Buildroot takes an empty one for its own.
AC_DEFUN([TARGET_FOLDER],
  [$1=`PKG_CONFIG_SYSROOT_DIR=/ $PKG_CONFIG --variable=$1 $2 2>/dev/null | sed 's|^//*|/|'`])

dnl pcscd and udev each look in their own folders, whatever the prefix is.
AS_IF([test $is_macos = yes],
  [usbdropdir=/usr/local/libexec/SmartCardServices/drivers serialconfdir=no udevrulesdir=no],
  [TARGET_FOLDER([usbdropdir], [libpcsclite])
   TARGET_FOLDER([serialconfdir], [libpcsclite])
   TARGET_FOLDER([udevdir], [udev])
   udevrulesdir=${udevdir:-/usr/lib/udev}/rules.d])
FOLDER_OPTION([usbdropdir], [drivers @<:@from pcsc-lite@:>@], [$usbdropdir])
FOLDER_OPTION([serialconfdir], [the list of serial readers, or no @<:@from pcsc-lite@:>@],
  [${serialconfdir:-/etc/reader.conf.d}])
FOLDER_OPTION([udevrulesdir], [udev rules, or no @<:@from udev@:>@], [$udevrulesdir])
FOLDER_OPTION([bashcompletiondir], [completions @<:@DATADIR/bash-completion/completions@:>@],
  ['${datadir}/bash-completion/completions'])
AS_IF([test "$usbdropdir" = no || test "$bashcompletiondir" = no],
  [AC_MSG_ERROR([usbdropdir and bashcompletiondir cannot be left out])])
AM_CONDITIONAL([SERIAL_CONF], [test "$serialconfdir" != no])
AM_CONDITIONAL([UDEV], [test "$udevrulesdir" != no])

dnl The driver is part of the system's pcscd, so its settings are looked for beside pcscd's.
AS_IF([test $is_macos = no && test "$sysconfdir" = '${prefix}/etc'],
  [AS_CASE([$prefix], [NONE | /usr | /usr/local], [sysconfdir=/etc])])

dnl How it is compiled

WARNINGS="-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wvla -Wundef -Wcast-qual"
WARNINGS="$WARNINGS -Wstrict-prototypes -Wmissing-prototypes"
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [stop at any warning])])
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

dnl Other projects' headers are not held to those warnings.
m4_foreach_w([flags], [PCSC_CFLAGS DRIVER_CFLAGS SIM_CFLAGS TOOLS_CFLAGS],
  [flags=`echo " $flags" | sed 's/ -I/ -isystem /g'`
])

dnl ADD_WORKING_FLAGS(VARIABLE, flags)
AC_DEFUN([ADD_WORKING_FLAGS],
  [given_cflags=$CFLAGS
   for flag in $2; do
     AC_MSG_CHECKING([whether $CC takes $flag])
     CFLAGS="$flag $given_cflags -Werror"
     AC_LINK_IFELSE([AC_LANG_SOURCE([[#include <string.h>
                                      int main(void) { return 0; }]])],
       [AC_MSG_RESULT([yes]); $1="$$1 $flag"], [AC_MSG_RESULT([no])])
   done
   CFLAGS=$given_cflags
   AC_SUBST([$1])])

dnl The C library's checked functions would hide errors from a sanitizer.
AS_CASE([$CFLAGS], [*-fsanitize=*], [fortify=], [fortify=-D_FORTIFY_SOURCE=2])
ADD_WORKING_FLAGS([HARDENING_CFLAGS],
  [$fortify -fstack-protector-strong -fstack-clash-protection -fcf-protection])
ADD_WORKING_FLAGS([HARDENING_LDFLAGS], [-Wl,-z,relro,-z,now,-z,noexecstack])
dnl A name look-up can outlast its reader, so the driver's code must stay loaded.
ADD_WORKING_FLAGS([RESIDENT_LDFLAGS], [-Wl,-z,nodelete])

AC_CONFIG_FILES([Makefile Info.plist Info-libccid.plist])
AC_OUTPUT

dnl A folder may be given by another, which in turn may be given by the prefix.
for folder in usbdropdir sysconfdir serialconfdir udevrulesdir docdir; do
  for pass in 1 2 3 4; do
    eval "value=\$$folder"
    eval "$folder=\"$value\""
  done
done
AS_IF([test "$enable_manual" = no], [docdir=no])
AC_MSG_NOTICE([

  Driver:          $usbdropdir
  Settings:        $sysconfdir/ifd-coupler.conf
  Serial readers:  $serialconfdir
  udev rules:      $udevrulesdir
  Manual:          $docdir
  Programs:       ${programs:- no}
])
