/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Certificates: the names in them, and a server's use of them. */
#ifndef BEST_BASE_TLS_H
#define BEST_BASE_TLS_H

#include <openssl/types.h>
#include <stdbool.h>

struct error;

#define TLS_NAMES_MAX 256

/*
 * The DNS names, e-mail addresses and IP addresses among the certificate's
 * alternative names, up to a NULL. Its subject does not count. Returns NULL if
 * memory runs out.
 */
char **tls_names(const X509 *certificate);
void tls_names_free(char **names);

/* The whole name must be there: a wildcard stands only for itself. */
bool tls_names_have(char *const *names, const char *name);

/* Has a client's handshake fail without @name, which must outlive @context. */
void tls_expect_name(SSL_CTX *context, const char *name);

/* With @client_ca, every client must have a certificate that it signed. */
SSL_CTX *tls_server_context(const char *certificate, const char *key,
			    const char *client_ca, struct error *err);

#endif
