// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/bcd.h"

#include <errno.h>

void bcd_encode(const char *digits, uint8_t *out, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		int low = *digits ? *digits++ - '0' : BCD_FILLER;
		int high = *digits ? *digits++ - '0' : BCD_FILLER;

		out[i] = (uint8_t)(high << 4 | low);
	}
}

int bcd_decode(const uint8_t *in, size_t len, char *digits, size_t size)
{
	size_t count = 0;

	for (size_t i = 0; i < 2 * len; i++) {
		int digit = i % 2 ? in[i / 2] >> 4 : in[i / 2] & 0xf;

		if (digit == BCD_FILLER)
			continue;
		if (digit > 9 || count != i || count + 1 >= size)
			return -EINVAL;
		digits[count++] = (char)('0' + digit);
	}
	digits[count] = '\0';
	return (int)count;
}
