/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Zn and Zpn, over which a NAF gets keys with Diameter: TS 29.109 5. */
#ifndef BEST_BSF_ZN_H
#define BEST_BSF_ZN_H

#include "bsf/bsf.h"

struct zn *zn_open(struct bsf *bsf, struct error *err);
void zn_reload(struct zn *zn);
/* Only once the home and the key store are closed. */
void zn_close(struct zn *zn);

#endif
