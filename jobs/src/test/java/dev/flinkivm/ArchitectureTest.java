package dev.flinkivm;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClass;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.apache.flink.annotation.Internal;
import org.apache.flink.annotation.PublicEvolving;
import org.junit.jupiter.api.Test;

/** The package rules. */
class ArchitectureTest {
    private static final JavaClasses MAIN =
            new ClassFileImporter()
                    .withImportOption(new ImportOption.DoNotIncludeTests())
                    .importPackages("dev.flinkivm");
    private static final String[] BASICS = {
        "java..", "org.jspecify..", "org.apache.flink.annotation", "dev.flinkivm.plan"
    };

    @Test
    void thePlanKnowsNeitherFlinkNorCalcite() {
        classes()
                .that()
                .resideInAPackage("..flinkivm.plan")
                .should()
                .onlyDependOnClassesThat()
                .resideInAnyPackage(BASICS)
                .check(MAIN);
    }

    @Test
    void theEngineKnowsOnlyThePlan() {
        classes()
                .that()
                .resideInAPackage("..flinkivm.engine..")
                .should()
                .onlyDependOnClassesThat(
                        JavaClass.Predicates.resideInAnyPackage(BASICS)
                                .or(JavaClass.Predicates.resideInAPackage("..flinkivm.engine.."))
                                .or(JavaClass.Predicates.type(IvmException.class)))
                .check(MAIN);
    }

    @Test
    void onlyTheSqlPackageSeesThePlannerAndNothingSeesIt() {
        noClasses()
                .that()
                .resideOutsideOfPackage("..flinkivm.sql")
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                        "org.apache.calcite..",
                        "org.apache.flink.table.planner..",
                        "scala..",
                        "..flinkivm.sql")
                .check(MAIN);
    }

    @Test
    void internalPackagesHaveNoCycles() {
        slices().matching("dev.flinkivm.(*)..").should().beFreeOfCycles().check(MAIN);
    }

    @Test
    void whatIsPublicIsMarked() {
        classes()
                .that()
                .arePublic()
                .and()
                .areTopLevelClasses()
                .and()
                .resideOutsideOfPackage("dev.flinkivm")
                .should()
                .beAnnotatedWith(Internal.class)
                .check(MAIN);
        classes()
                .that()
                .arePublic()
                .and()
                .resideInAPackage("dev.flinkivm")
                .should()
                .beAnnotatedWith(PublicEvolving.class)
                .check(MAIN);
    }

    @Test
    void nullnessIsCheckedEverywhere() {
        assertThat(MAIN)
                .allMatch(
                        type ->
                                type.getPackage()
                                        .isAnnotatedWith("org.jspecify.annotations.NullMarked"));
    }
}
