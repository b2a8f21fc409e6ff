/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What both ends of Zh, Zn and Zpn share: TS 29.109 and TS 29.230. */
#ifndef BEST_AUC_GBA_DIAMETER_H
#define BEST_AUC_GBA_DIAMETER_H

#include "auc/auc.h"
#include "diameter/diameter.h"

enum {
	GBA_IDENTITY_UNKNOWN = DIAMETER_3GPP | 5401,
	GBA_NOT_AUTHORIZED = DIAMETER_3GPP | 5402,
	GBA_BTID_INVALID = DIAMETER_3GPP | 5403,
};

/* The values of the enumerated AVPs. */
enum { GBA_U_UNAWARE, GBA_U_AWARE };
enum { GBA_TYPE_3G, GBA_TYPE_2G };
enum { GBA_UE_ID_PRIVATE, GBA_UE_ID_PUBLIC };
enum { GBA_MODE_ME, GBA_MODE_U };
enum { GBA_IMPI_REQUESTED, GBA_IMPI_NOT_REQUESTED };

extern const struct diameter_command zh_command, zn_command, zpn_command;

/* Each of these is a SIP-Auth-Data-Item. */
void gba_put_vector(struct avp_writer to, const struct auc_vector *vector);
bool gba_get_vector(void *message, struct auc_vector *vector);
void gba_put_resync(struct avp_writer to, const uint8_t rand[AKA_RAND_LEN],
		    const uint8_t auts[AKA_AUTS_LEN]);
/* Returns 1, 0 if the message asks for none, or -1 if it is malformed. */
int gba_get_resync(void *message, uint8_t rand[AKA_RAND_LEN],
		   uint8_t auts[AKA_AUTS_LEN]);

#endif
