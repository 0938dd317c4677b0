// exp and log on vectors, to single precision. Included once for each instruction set by simd.h.
// vto_bits reads a whole number as a float's bit pattern, and vfrom_bits does the reverse.

SIMD_INLINE vec vpower_of_two(vec whole) { return vto_bits(vfma(whole, vset(8388608.0f), vset(127 * 8388608.0f))); }

// For x below 88. Anything under -80, NaN included, gives exp(-80).
SIMD_INLINE vec vexp(vec x) {
    x = vmul(vmax(x, vset(-80.0f)), vset(1.44269504f));
    const vec whole = vfloor(vadd(x, vset(0.5f)));
    const vec f = vsub(x, whole);
    vec p = vfma(f, vset(1.3400432e-3f), vset(9.6760367e-3f));
    p = vfma(p, f, vset(5.5503272e-2f));
    p = vfma(p, f, vset(2.4022107e-1f));
    p = vfma(p, f, vset(6.9314719e-1f));
    return vmul(vfma(p, f, vset(1.0f)), vpower_of_two(whole));
}

// For x between 1e-37 and 1e37: x = m 2^e with m near 1, and log m = 2 atanh((m - 1) / (m + 1)).
SIMD_INLINE vec vlog(vec x) {
    const vec exponent = vfloor(vfma(vfrom_bits(x), vset(1.0f / 8388608), vset(-126.41421f)));
    const vec m = vmul(x, vpower_of_two(vsub(vset(0.0f), exponent)));
    const vec s = vdiv(vsub(m, vset(1.0f)), vadd(m, vset(1.0f)));
    const vec s2 = vmul(s, s);
    vec p = vfma(s2, vset(2.0f / 7), vset(2.0f / 5));
    p = vfma(vfma(p, s2, vset(2.0f / 3)), s2, vset(2.0f));
    return vfma(exponent, vset(0.69314718f), vmul(p, s));
}
