// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/base64.h"

#include <errno.h>
#include <openssl/evp.h>
#include <string.h>

char *base64_encode(char *text, const uint8_t *octets, size_t len)
{
	EVP_EncodeBlock((unsigned char *)text, octets, (int)len);
	return text;
}

/* OpenSSL takes several spellings of one value, so each group is made again. */
int base64_decode(uint8_t *octets, size_t size, const char *text, size_t len)
{
	size_t done = 0, count;
	uint8_t group[3];
	char again[5];

	if (len % 4)
		return -EINVAL;
	for (; len; text += 4, len -= 4) {
		count = len > 4 ? 3 : 3 - (text[3] == '=') - (text[2] == '=');
		if (EVP_DecodeBlock(group, (const unsigned char *)text, 4) !=
			    3 ||
		    memcmp(base64_encode(again, group, count), text, 4) != 0)
			return -EINVAL;
		if (count > size - done)
			return -EMSGSIZE;
		memcpy(octets + done, group, count);
		done += count;
	}
	return (int)done;
}
