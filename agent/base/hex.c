// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/hex.h"

#include <string.h>

#include "base/error.h"

char *hex_encode(char *text, const uint8_t *data, size_t len)
{
	static const char digits[] = "0123456789abcdef";

	for (size_t i = 0; i < len; i++) {
		text[2 * i] = digits[data[i] >> 4];
		text[2 * i + 1] = digits[data[i] & 0xf];
	}
	text[2 * len] = '\0';
	return text;
}

static int digit_value(char c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

int hex_decode(uint8_t *data, size_t min, size_t max, const char *text,
	       struct error *err)
{
	const char *p = text;
	size_t digits = 0;

	if (p[0] == '0' && (p[1] == 'x' || p[1] == 'X'))
		p += 2;
	for (; *p; p++) {
		int value = digit_value(*p);
		size_t at = digits / 2;

		if (value < 0 && digits && !(digits % 2) && strchr(" :-", *p))
			continue;
		if (value < 0)
			return error_set(err,
					 "character %td is not a hex digit",
					 p - text + 1);
		if (at < max)
			data[at] = digits % 2 ? data[at] | value : value << 4;
		digits++;
	}
	if (!(digits % 2) && digits >= 2 * min && digits <= 2 * max)
		return (int)(digits / 2);
	if (min == max)
		return error_set(err, "expected %zu hex digits, found %zu",
				 2 * min, digits);
	return error_set(
		err,
		"expected an even number of hex digits from %zu to %zu, found %zu",
		2 * min, 2 * max, digits);
}
