// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/escape.h"

#include <stdio.h>
#include <string.h>

#include "base/utf8.h"

char *escape_text(char *out, const char *octets, size_t len)
{
	const char *end = octets + len;
	char *next = out;

	while (octets < end) {
		len = *octets == '\\' ? 0 : utf8_printable_char(octets);
		if (len) {
			next = mempcpy(next, octets, len);
			octets += len;
		} else {
			next += sprintf(next, "\\x%02x", (uint8_t)*octets++);
		}
	}
	*next = '\0';
	return out;
}
