// A board whose memories are laid open. STORAGE lists them, each as X(name).
#include "Vtop___024root.h"
#include "board_harness.cpp"

// Flips `bit` of `word` in the memory `target`, which has `words`.
extern "C" void board_flip(Board* board, int target, int words, int word, int bit) {
    struct Store {
        void* bytes;
        size_t size;
    };
#define X(name) {&board->top->rootp->top__DOT__##name, sizeof board->top->rootp->top__DOT__##name},
    const Store stores[] = {STORAGE};
    static_cast<uint8_t*>(stores[target].bytes)[stores[target].size / words * word + bit / 8] ^= 1 << bit % 8;
}
