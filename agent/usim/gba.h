/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The GBA security context of TS 31.102 7.1.1.5 and 7.1.1.6, on each kind of card. */
#ifndef BEST_USIM_GBA_H
#define BEST_USIM_GBA_H

#include "usim/profile.h"
#include "usim/uicc.h"

/* All of these block, and set @why unless they succeed. */

/* The USIM is selected and unlocked. */
enum usim_status gba_uicc_run(struct uicc *uicc, const struct usim_gba *command,
			      struct usim_answer *answer, struct error *why);

/* How the software USIM runs plain AKA. */
typedef enum usim_status gba_aka_fn(void *arg, const struct usim_profile *card,
				    const uint8_t *rand, const uint8_t *autn,
				    struct usim_answer *answer,
				    struct error *why);

enum usim_status gba_soft_run(const struct usim_profile *card,
			      const char *state_dir, gba_aka_fn *aka, void *arg,
			      const struct usim_gba *command,
			      struct usim_answer *answer, struct error *why);

#endif
