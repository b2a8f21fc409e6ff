/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Ub, over which a UE bootstraps: TS 33.220 4.5.2 and TS 24.109 4. */
#ifndef BEST_BSF_UB_H
#define BEST_BSF_UB_H

#include "bsf/bsf.h"

struct ub *ub_open(struct bsf *bsf, struct error *err);
int ub_reload(struct ub *ub, struct error *err);
/* Only once the home and the key store are closed. */
void ub_close(struct ub *ub);

#endif
