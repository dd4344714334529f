/* Whether an image is compressed, and the search for one that is. */
#ifndef PLANCC_SEARCH_COMPRESS_H
#define PLANCC_SEARCH_COMPRESS_H

#include "plancc/search/search.h"

/* The image that search_image gives, compressed if the search asks for that. */
image_t *compress_search_image(const search_t *search);

/* Prints a line about a compressed image, and nothing about any other. */
void compress_print(const image_t *image);

#endif
