/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Nbsp_GBA, over which a NAF gets keys: TS 29.309. */
#ifndef BEST_BSF_NBSP_H
#define BEST_BSF_NBSP_H

#include "base/http2_server.h"

/* Its argument is the struct bsf. */
http2_server_fn nbsp_serve;

#endif
