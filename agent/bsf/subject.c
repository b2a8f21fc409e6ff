// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include "bsf/subject.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "auc/store.h"
#include "bsf/config.h"
#include "keys/identity.h"

char *subject_user(const struct subject *subject, char user[GBA_NAME_SIZE])
{
	size_t len = strcspn(subject->impi, "@");

	for (size_t i = 0; i < len; i++)
		user[i] = (char)tolower((unsigned char)subject->impi[i]);
	user[len] = '\0';
	return user;
}

static enum verdict look_up(struct bsf *bsf, const struct subject *subject,
			    uint64_t *key_revision, struct error *why)
{
	struct subscriber_info info = {};
	char user[GBA_NAME_SIZE];

	if (identity_imsi_valid(subject_user(subject, user)) &&
	    store_lookup(bsf->store, user, NULL, &info, why))
		return VERDICT_UNAVAILABLE;
	if (info.exists && !info.enabled)
		return refusal(VERDICT_NO_SUBSCRIBER, why,
			       "the subscriber is disabled");
	if (!info.has_aka && bsf->config->fixed.source == SOURCE_LOCAL)
		return refusal(VERDICT_NO_SUBSCRIBER, why, "%s",
			       info.exists ? "the subscriber has no AKA key" :
					     "no such subscriber");
	*key_revision = info.key_revision;
	return VERDICT_OK;
}

enum verdict subject_admit(struct bsf *bsf, const char *impi,
			   struct subject *subject, struct error *why)
{
	unsigned int source = bsf->config->fixed.source;

	memset(subject, 0, sizeof(*subject));
	if (!gba_name_valid(impi))
		return refusal(VERDICT_MALFORMED, why,
			       "an IMPI is 1 to 255 octets of printable text");
	snprintf(subject->impi, sizeof(subject->impi), "%s", impi);
	if (gba_impi_imsi(impi, subject->imsi)) {
		subject->imsi[0] = '\0';
		if (source == SOURCE_LOCAL || source == SOURCE_NUDM)
			return refusal(
				VERDICT_NO_SUBSCRIBER, why,
				"the IMPI is not IMSI@ims.mncMNC.mccMCC.3gppnetwork.org");
	}
	return look_up(bsf, subject, &subject->key_revision, why);
}

enum verdict subject_check(struct bsf *bsf, const struct subject *subject,
			   struct error *why)
{
	uint64_t key_revision;
	enum verdict verdict = look_up(bsf, subject, &key_revision, why);

	if (!verdict && key_revision != subject->key_revision)
		return refusal(VERDICT_NO_SUBSCRIBER, why,
			       "the subscriber's key was replaced or removed");
	return verdict;
}
