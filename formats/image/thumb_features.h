/* What the processor of a Thumb firmware can do, as bits of an image's features. */
#ifndef FORMATS_IMAGE_THUMB_FEATURES_H
#define FORMATS_IMAGE_THUMB_FEATURES_H

enum {
    THUMB_HAS_WIDE = 1 << 0, /* all of the 32-bit instructions, and IT: ARMv7-M and v8-M Mainline */
    THUMB_HAS_DSP = 1 << 1,  /* and so the GE flags */
    THUMB_HAS_VTOR = 1 << 2, /* surely; ARMv6-M leaves it to the chip */
    THUMB_HAS_V8 = 1 << 3,   /* ARMv8-M: stack limits, and perhaps two security states */
    THUMB_HAS_VECTORS = 1 << 4, /* Helium, and so a predicate register */
    THUMB_HAS_IMPORTS = 1 << 5, /* ARMv8-M, with functions that may be a secure image's gateways */
    THUMB_HAS_LONG_EXITS = 1 << 6, /* of the units, on ARMv6-M: see thumb_gates.h */
    THUMB_ALL_FEATURES = (1 << 7) - 1
};

#endif
