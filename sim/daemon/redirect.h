// pcscd has its socket folder and its driver folder compiled in. A preloaded library moves both
// into the simulator's own folder, which needs neither root nor namespaces.
#pragma once

#define REDIRECT_TO_VARIABLE "COUPLER_SIM_FOLDER"
#define REDIRECT_SOCKETS_VARIABLE "COUPLER_SIM_PCSCD_SOCKETS"
#define REDIRECT_DRIVERS_VARIABLE "COUPLER_SIM_PCSCD_DRIVERS"
#define REDIRECTED_SOCKET_FOLDER "pcscd"
#define REDIRECTED_DRIVER_FOLDER "drivers"

// A folder that cannot exist. Given as the socket folder, the name makes the library create the
// redirected folder while loading, which shows that the redirection works.
#define REDIRECT_TRIAL_FOLDER "/dev/null/pcscd"
