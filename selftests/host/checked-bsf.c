// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* best-bsf itself, built as the tests are: under the sanitizers. */
#include <sanitizer/lsan_interface.h>

#include "bsf/main.c" /* NOLINT(bugprone-suspicious-include) */

/* freeDiameter loses an array, once, when it reads the CA file. */
const char *__lsan_default_suppressions(void)
{
	return "leak:gnutls_x509_crt_list_import2";
}
