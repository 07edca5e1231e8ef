package dev.flinkivm.compiler;

import java.io.IOException;
import java.io.InputStream;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Defines the {@code sql} package where it can see Calcite, which {@code
 * flink-table-planner-loader} hides from applications. Everything else comes from the planner's
 * loader or else the application's.
 */
final class PlannerClassLoader extends ClassLoader {
    static final String PACKAGE = "dev.flinkivm.sql.";
    private static final String OURS = "dev.flinkivm.";
    private static final Map<ClassLoader, PlannerClassLoader> LOADERS = new ConcurrentHashMap<>();
    private final ClassLoader planner;

    private PlannerClassLoader(ClassLoader planner) {
        super(PlannerClassLoader.class.getClassLoader());
        this.planner = planner;
    }

    static ClassLoader over(ClassLoader planner) {
        return LOADERS.computeIfAbsent(planner, PlannerClassLoader::new);
    }

    @Override
    protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
        if (name.startsWith(PACKAGE)) {
            synchronized (getClassLoadingLock(name)) {
                Class<?> loaded = findLoadedClass(name);
                return loaded != null ? loaded : findClass(name);
            }
        }
        try {
            return (name.startsWith(OURS) ? getParent() : planner).loadClass(name);
        } catch (ClassNotFoundException notThePlanners) {
            return getParent().loadClass(name);
        }
    }

    @Override
    protected Class<?> findClass(String name) throws ClassNotFoundException {
        try (InputStream in = getParent().getResourceAsStream(name.replace('.', '/') + ".class")) {
            if (in == null) {
                throw new ClassNotFoundException(name);
            }
            byte[] code = in.readAllBytes();
            return defineClass(name, code, 0, code.length);
        } catch (IOException e) {
            throw new ClassNotFoundException(name, e);
        }
    }
}
