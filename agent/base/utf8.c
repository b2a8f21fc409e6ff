// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "base/utf8.h"

#include <string.h>

#include "base/util.h"

size_t utf8_printable_char(const char *text)
{
	static const uint32_t least[] = { [2] = 0xa0, 0x800, 0x10000 };
	const uint8_t *p = (const uint8_t *)text;
	uint32_t code;
	size_t len;

	if (p[0] < 0x80)
		return p[0] >= 0x20 && p[0] != 0x7f;
	if (p[0] < 0xc0 || p[0] > 0xf4)
		return 0;
	len = 2 + (p[0] >= 0xe0) + (p[0] >= 0xf0);
	code = p[0] & (0x7f >> len);
	for (size_t i = 1; i < len; i++) {
		if ((p[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (p[i] & 0x3f);
	}
	if (code < least[len] || code > 0x10ffff ||
	    (code >= 0xd800 && code <= 0xdfff) ||
	    (code >= 0x2028 && code <= 0x202e) ||
	    (code >= 0x2066 && code <= 0x2069))
		return 0;
	return len;
}

bool utf8_printable(const char *text)
{
	while (*text) {
		size_t len = utf8_printable_char(text);

		if (!len)
			return false;
		text += len;
	}
	return true;
}

size_t utf8_encode(char out[UTF8_CHAR_MAX], uint32_t code)
{
	static const uint8_t lead[] = { [1] = 0, 0xc0, 0xe0, 0xf0 };
	size_t len = 1 + (code > 0x7f) + (code > 0x7ff) + (code > 0xffff);

	for (size_t i = len - 1; i; i--) {
		out[i] = (char)(0x80 | (code & 0x3f));
		code >>= 6;
	}
	out[0] = (char)(lead[len] | code);
	return len;
}

/* The length of the blank that starts, or ends, the @len octets at @text. */
static size_t blank_len(const char *text, size_t len, bool at_end)
{
	static const char *const blanks[] = {
		" ",	  "\t",	    "\n",     "\u00a0",
		"\u200b", "\u202f", "\u3000", "\ufeff",
	};
	uint8_t edge = len ? text[at_end ? len - 1 : 0] : '.';

	if (edge > ' ' && edge < 0x80)
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(blanks); i++) {
		size_t n = strlen(blanks[i]);

		if (n <= len &&
		    !memcmp(at_end ? text + len - n : text, blanks[i], n))
			return n;
	}
	return 0;
}

char *utf8_trim(char *text)
{
	size_t len = strlen(text), n;

	while ((n = blank_len(text, len, false))) {
		text += n;
		len -= n;
	}
	while ((n = blank_len(text, len, true)))
		len -= n;
	text[len] = '\0';
	return text;
}
