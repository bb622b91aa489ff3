/* What an application can ask of the ifd-coupler driver beyond the PC/SC standard. */
#ifndef IFD_COUPLER_H
#define IFD_COUPLER_H

/* For SCardGetAttrib(). Each value is printable ASCII with a final NUL, or empty if unknown. */
#define IFD_COUPLER_ATTR_MODEL 0x0007A100      /* as in the settings: "csb6" */
#define IFD_COUPLER_ATTR_FIRMWARE 0x0007A101   /* "1.70", "ACR128U_V14" */
#define IFD_COUPLER_ATTR_SLOT_ROLE 0x0007A102  /* "contactless", "contact" or "sam" */
#define IFD_COUPLER_ATTR_SLOT_NAME 0x0007A103  /* "SIM/SAM (Main)" */
#define IFD_COUPLER_ATTR_PORT 0x0007A104       /* "/dev/ttyS1", or a USB port path: "1-2.4" */
#define IFD_COUPLER_ATTR_LINK_STATE 0x0007A105 /* "up", or "down" while the reader is away */
#define IFD_COUPLER_ATTR_LINK_ERROR \
    0x0007A106 /* why the link last went down; it stays after that */

/* For SCardControl(), inside SCARD_CTL_CODE(). */
#define IFD_COUPLER_CODE_ESCAPE 3500
#define IFD_COUPLER_CODE_SAM 2075
#define IFD_COUPLER_CODE_USB_PATH 3601

#endif
