/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Carries the non-IP bearer's frames between the module and the modem. */
#ifndef BEST_UE_CARRIER_H
#define BEST_UE_CARRIER_H

#include "base/error.h"
#include "ue/ue.h"

/* All zeros is one that is not open. */
struct carrier {
	struct nonip *nonip;
	struct kernel *kernel;
	struct ue *ue;
};

#ifndef BEST_WITHOUT_MODEM
int carrier_open(struct carrier *carrier, struct event_base *base,
		 const struct ue_config *config, struct kernel *kernel,
		 struct ue *ue, struct error *err);
void carrier_close(struct carrier *carrier);
#else
#define carrier_open(...) 0
#define carrier_close(carrier) ((void)(carrier))
#endif

#endif
