/* modes [save]: for each mode, prints what buddy_init makes of its options, and what buddy_attach
 * and buddy_recover make of its image. With "save", it first writes those images. */
#include "tests/allocator/support.h"

static _Alignas(16) unsigned char image[8192];

int main(int argc, char **argv) {
    (void)argv;
    for (size_t i = 0; i < COUNT(modes); i++) {
        BuddyAllocator heap;
        BuddyOptions options = modes[i];
        options.memory = image;
        BuddyStatus status = buddy_init(&heap, 16, sizeof image, &options);
        printf("%s: %s", mode_names[i], buddy_status_text(status));
        for (size_t made = 0; made < COUNT(modes) && status == BUDDY_OK; made++) {
            bool is_eager = modes[made].merge == BUDDY_MERGE_EAGER || &modes[made] == EXACT;
            if (image[34] == 1 + is_eager && image[35] == modes[made].fit) /* the header's */
                printf(", %s", mode_names[made]);
        }
        FILE *file = fopen(mode_names[i], argc > 1 ? "wb" : "rb");
        CHECK(file && (argc > 1 ? fwrite(image, sizeof image, 1, file)
                                : fread(image, sizeof image, 1, file)) == 1);
        CHECK(fclose(file) == 0);
        printf("; %s", buddy_status_text(buddy_attach(&heap, image, sizeof image, NULL)));
        printf("; %s\n", buddy_status_text(buddy_recover(&heap, image, sizeof image, NULL)));
    }
    return 0;
}
