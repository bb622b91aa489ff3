AC_INIT([ifd-coupler], [0.1.0])
AC_CONFIG_SRCDIR([ifdhandler/entry.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
LT_INIT([disable-static])
PKG_PROG_PKG_CONFIG

dnl The driver takes only headers from pcsc-lite.
PKG_CHECK_MODULES([PCSC], [libpcsclite >= 1.8.3])
PKG_CHECK_MODULES([DRIVER], [libusb-1.0 >= 1.0.16 libserialport inih])

dnl pcscd looks in one folder for drivers, and udev in one for rules, whatever the prefix is.
AC_ARG_WITH([usbdropdir],
  [AS_HELP_STRING([--with-usbdropdir=DIR], [where drivers go @<:@from pcsc-lite@:>@])],
  [usbdropdir=$withval], [usbdropdir=`$PKG_CONFIG --variable=usbdropdir libpcsclite`])
AS_IF([test -z "$usbdropdir"], [AC_MSG_ERROR([pcsc-lite names no usbdropdir: use --with-usbdropdir])])
AC_SUBST([usbdropdir])

AC_ARG_WITH([udevrulesdir],
  [AS_HELP_STRING([--with-udevrulesdir=DIR], [where udev rules go @<:@from udev@:>@])],
  [udevrulesdir=$withval],
  [udevdir=`$PKG_CONFIG --variable=udevdir udev 2>/dev/null`
   udevrulesdir=${udevdir:-/lib/udev}/rules.d])
AC_SUBST([udevrulesdir])
AC_SUBST([DRIVER_LIBRARY], [libifdcoupler.so])

AC_ARG_ENABLE([sim], [AS_HELP_STRING([--disable-sim], [leave out coupler-sim])])
AS_IF([test "$enable_sim" != no],
  [PKG_CHECK_MODULES([SIM], [glib-2.0 >= 2.68 gio-unix-2.0 umockdev-1.0 >= 0.16 json-c >= 0.15 nettle])])
AM_CONDITIONAL([SIM], [test "$enable_sim" != no])

AC_ARG_ENABLE([tools], [AS_HELP_STRING([--disable-tools], [leave out couplerctl])])
AS_IF([test "$enable_tools" != no], [PKG_CHECK_MODULES([TOOLS], [glib-2.0 >= 2.68 gio-unix-2.0 json-c >= 0.15])])
AM_CONDITIONAL([TOOLS], [test "$enable_tools" != no])

AC_ARG_WITH([bashcompletiondir],
  [AS_HELP_STRING([--with-bashcompletiondir=DIR], [where completions go @<:@from bash-completion@:>@])],
  [bashcompletiondir=$withval],
  [bashcompletiondir=`$PKG_CONFIG --variable=completionsdir bash-completion 2>/dev/null`])
AC_SUBST([bashcompletiondir], [${bashcompletiondir:-'${datadir}/bash-completion/completions'}])

PKG_CHECK_MODULES([CHECK], [check], [have_check=yes], [have_check=no])
AM_CONDITIONAL([HAVE_CHECK], [test "$have_check" = yes])

WARNINGS="-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wvla -Wundef -Wcast-qual"
WARNINGS="$WARNINGS -Wstrict-prototypes -Wmissing-prototypes"
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [stop at any warning])])
AS_IF([test "$enable_werror" = yes], [WARNINGS="$WARNINGS -Werror"])
AC_SUBST([WARNINGS])

dnl Other projects' headers are not held to those warnings.
m4_foreach_w([flags], [PCSC_CFLAGS DRIVER_CFLAGS SIM_CFLAGS TOOLS_CFLAGS],
  [flags=`echo " $flags" | sed 's/ -I/ -isystem /g'`
])

AC_CONFIG_FILES([Makefile Info.plist])
AC_OUTPUT
