// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "auc/gba_diameter.h"

#include <string.h>

#define SCHEME "Digest-AKAv1-MD5"
#define XRES_MIN 4

const struct diameter_command zh_command = { 16777221, "Zh", 303,
					     "Multimedia-Auth" };
const struct diameter_command zn_command = { 16777220, "Zn", 310,
					     "Bootstrapping-Info" };
const struct diameter_command zpn_command = { 16777268, "Zpn", 312,
					      "GBA-Push-Info" };

static struct avp_writer put_item(struct avp_writer to, enum avp_id id,
				  const uint8_t rand[AKA_RAND_LEN],
				  const uint8_t *token, size_t len)
{
	struct avp_writer item = avp_put_group(to, AVP_SIP_AUTH_DATA_ITEM);
	uint8_t both[AKA_RAND_LEN + AKA_AUTN_LEN];

	memcpy(both, rand, AKA_RAND_LEN);
	memcpy(both + AKA_RAND_LEN, token, len);
	avp_put_text(item, AVP_SIP_AUTHENTICATION_SCHEME, SCHEME);
	avp_put(item, id, both, AKA_RAND_LEN + len);
	return item;
}

static bool get_pair(void *item, enum avp_id id, uint8_t rand[AKA_RAND_LEN],
		     uint8_t *token, size_t len)
{
	uint8_t both[AKA_RAND_LEN + AKA_AUTN_LEN];

	if (avp_get(item, id, both, AKA_RAND_LEN + len, AKA_RAND_LEN + len) < 0)
		return false;
	memcpy(rand, both, AKA_RAND_LEN);
	memcpy(token, both + AKA_RAND_LEN, len);
	return true;
}

void gba_put_vector(struct avp_writer to, const struct auc_vector *vector)
{
	struct avp_writer item = put_item(to, AVP_SIP_AUTHENTICATE,
					  vector->rand, vector->autn,
					  AKA_AUTN_LEN);

	avp_put(item, AVP_SIP_AUTHORIZATION, vector->xres, vector->xres_len);
	avp_put(item, AVP_CONFIDENTIALITY_KEY, vector->root, AKA_KEY_LEN);
	avp_put(item, AVP_INTEGRITY_KEY, vector->root + AKA_KEY_LEN,
		AKA_KEY_LEN);
}

bool gba_get_vector(void *message, struct auc_vector *vector)
{
	struct avp *item = avp_find(message, AVP_SIP_AUTH_DATA_ITEM);
	int len = avp_get(item, AVP_SIP_AUTHORIZATION, vector->xres, XRES_MIN,
			  AKA_RES_MAX);

	vector->method = AKA_UMTS;
	vector->xres_len = len < 0 ? 0 : len;
	return len > 0 &&
	       get_pair(item, AVP_SIP_AUTHENTICATE, vector->rand, vector->autn,
			AKA_AUTN_LEN) &&
	       avp_get(item, AVP_CONFIDENTIALITY_KEY, vector->root, AKA_KEY_LEN,
		       AKA_KEY_LEN) > 0 &&
	       avp_get(item, AVP_INTEGRITY_KEY, vector->root + AKA_KEY_LEN,
		       AKA_KEY_LEN, AKA_KEY_LEN) > 0;
}

void gba_put_resync(struct avp_writer to, const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t auts[AKA_AUTS_LEN])
{
	put_item(to, AVP_SIP_AUTHORIZATION, rand, auts, AKA_AUTS_LEN);
}

int gba_get_resync(void *message, uint8_t rand[AKA_RAND_LEN],
		   uint8_t auts[AKA_AUTS_LEN])
{
	struct avp *item = avp_find(message, AVP_SIP_AUTH_DATA_ITEM);

	if (!avp_find(item, AVP_SIP_AUTHORIZATION))
		return 0;
	if (!get_pair(item, AVP_SIP_AUTHORIZATION, rand, auts, AKA_AUTS_LEN))
		return -1;
	return 1;
}
