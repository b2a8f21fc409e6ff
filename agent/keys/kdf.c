// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "keys/kdf.h"

#include <errno.h>
#include <openssl/evp.h>
#include <stdbool.h>

#include "keys/primitive.h"

static bool add_param(EVP_MAC_CTX *hmac, const struct kdf_param *param)
{
	const uint8_t len[] = { (uint8_t)(param->len >> 8),
				(uint8_t)param->len };

	if (param->len && !EVP_MAC_update(hmac, param->data, param->len))
		return false;
	return EVP_MAC_update(hmac, len, sizeof(len));
}

int kdf_derive(const uint8_t *key, size_t key_len, uint8_t fc,
	       const struct kdf_param *params, size_t count,
	       uint8_t out[KDF_LEN])
{
	EVP_MAC_CTX *hmac;
	size_t len;
	bool ok;

	if (!key || !key_len)
		return -EINVAL;
	for (size_t i = 0; i < count; i++)
		if (params[i].len > UINT16_MAX)
			return -EINVAL;

	hmac = primitive_hmac_new(key, key_len);
	ok = hmac && EVP_MAC_update(hmac, &fc, 1);
	for (size_t i = 0; ok && i < count; i++)
		ok = add_param(hmac, &params[i]);
	ok = ok && EVP_MAC_final(hmac, out, &len, KDF_LEN);
	EVP_MAC_CTX_free(hmac);
	return ok ? 0 : -EIO;
}
