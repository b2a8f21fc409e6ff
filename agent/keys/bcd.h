/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Digits as 3GPP packs them: the low half of an octet first, then filler. */
#ifndef BEST_KEYS_BCD_H
#define BEST_KEYS_BCD_H

#include <stddef.h>
#include <stdint.h>

#define BCD_DIGITS "0123456789"
#define BCD_FILLER 0xf

/* The caller has checked that the text is at most 2 * len digits. */
void bcd_encode(const char *digits, uint8_t *out, size_t len);

/*
 * Returns the number of digits, or -EINVAL if anything but filler follows them
 * or if they and their terminator need more than size characters.
 */
int bcd_decode(const uint8_t *in, size_t len, char *digits, size_t size);

#endif
